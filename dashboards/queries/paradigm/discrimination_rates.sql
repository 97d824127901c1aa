-- @title Conditions told apart
-- @caption One test of each recording, over all sites and latencies. Not detected is no evidence of
-- @caption a poor outcome: it happens in healthy people too.
select
    cohort_id, in_words(contrast) as label, in_words(verdict) as part,
    100 * share as value, n_recordings || ' ' || part as detail,
    string_agg(detail, ', ' order by part) over (partition by cohort_id, label) as tally
from discrimination_rates
where paradigm = $paradigm
order by cohort_id, label, part
