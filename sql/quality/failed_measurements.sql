-- The components whose measurement failed: too few trials to test, or a bad site. Their values stay
-- in erp_measures, but they have no features, scores or changes. One row per such component.
create or replace table failed_measurements as
select recording_id, component, min(null_reason) as null_reason
from (
    select recording_id, component, null_reason from thin_conditions where is_scored
    union all
    select recording_id, component, sentence from findings where code = 'bad_site'
)
group by all;
