select
    recording_id, unnest(['before', 'after']) as state, start_ms as time_ms, 1000 / rate_hz as step,
    unnest([series(before_uv, 1), series(after_uv, 1)]) as "value[]"
from blink_waveforms
where recording_id in ($ids)
