-- @title Recovery of global field power
-- @caption A censored case had not recovered when the epoch ended, and stands at that time. Only
-- @caption peaks that rise above the noise floor are drawn.
-- @empty No recording has a peak to recover from.
with rules as (
    select
        cohort_id, recording_id, condition,
        unnest(['To the noise floor', 'To one SD above baseline']) as panel,
        unnest([noise_floor_has_recovered, has_recovered]) as is_over,
        coalesce(unnest([noise_floor_recovery_ms, recovery_ms]), observed_ms) as value
    from gfp_recovery
    join passing_members using (recording_id, paradigm)
    where paradigm = $paradigm and noise_floor_has_recovered is not null
)
select
    cohort_id, recording_id, panel, condition, condition as label, value,
    '../recordings/' || recording_id || '.html' as href,
    jitter(recording_id) as jitter,
    case when is_over then 'recovered' else 'censored' end as state
from rules
where is_over is not null
order by panel desc, cohort_id, recording_id, condition
