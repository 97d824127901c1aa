-- @title Response times
-- @caption Accepted trials, with people weighted equally.
-- @empty No responses are marked in these recordings.
select cohort_id, condition, bin_start_ms, 100 * share as value
from cohort_response_times
where paradigm = $paradigm and epoch_set = 'main'
order by cohort_id, condition, bin_start_ms
