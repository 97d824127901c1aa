-- @title All response times
-- @caption Every response, before any limit or rejection.
-- @empty No responses are marked in these recordings.
select cohort_id, condition, bin_start_ms, 100 * share as value
from cohort_all_response_times
anti join subsets using (paradigm, condition)
where paradigm = $paradigm and epoch_set = 'main'
order by cohort_id, condition, bin_start_ms
