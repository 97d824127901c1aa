select
    recording_id, condition, time_ms, gfp_uv as value, noise_floor_uv as floor,
    stage, start_ms, end_ms
from gfp_samples
where recording_id in (select unnest($ids))
order by condition, time_ms
