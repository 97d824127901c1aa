-- @title Alignment residuals
-- @caption The tone furthest from its expected time. The dashed line is the 50 ms limit.
-- @empty No recording was aligned to a stimulus log.
select recording_id, href, jitter, qc_status, paradigm as label, max_residual_ms as value
from points
join bedside_qc using (recording_id, paradigm)
where max_residual_ms is not null
order by recording_id
