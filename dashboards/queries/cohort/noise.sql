select
    recording_id, href, jitter, qc_status,
    noise.paradigm || ' · ' || noise.component as label,
    window_ratio as value
from points
join noise_ratios as noise using (recording_id)
where noise.condition = 'difference' and is_lowpassed and window_ratio is not null
order by recording_id, label
