select
    cohort_id, in_words(contrast) as label, in_words(verdict) as part,
    100 * share as value, n_recordings || ' ' || part as detail
from discrimination_rates
where paradigm = $paradigm
order by cohort_id, label, part
