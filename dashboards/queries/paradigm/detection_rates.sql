-- @title Components detected
-- @caption Each named component, tested at its own site and in its own window.
-- @empty No recording has a verdict.
select
    cohort_id, component as label, in_words(verdict) as part,
    100 * share as value, n_recordings || ' ' || part as detail,
    string_agg(detail, ', ' order by part) over (partition by cohort_id, label) as tally
from detection_rates
join cohort_components using (cohort_id, component)
where paradigm = $paradigm
order by position, cohort_id, label, part
