-- @title Noise against ERP CORE
-- @caption Plus-minus noise of the difference wave. The dashed line is ERP CORE's mean.
-- @empty No recording has a component that can be compared with ERP CORE's.
select
    recording_id, href, jitter, qc_status,
    noise.paradigm || ' · ' || noise.component as label,
    window_ratio as value
from points
join noise_ratios as noise using (recording_id)
where noise.condition = 'difference' and is_lowpassed and window_ratio is not null
order by recording_id, label
