-- @title The average blink
-- @caption The vertical eye channel, or frontal sites, before and after ocular correction.
-- @empty No ocular correction was run, or no blinks were found.
select
    recording_id, unnest(['before', 'after']) as state, start_ms as time_ms, 1000 / rate_hz as step,
    unnest([series(before_uv, 1), series(after_uv, 1)]) as "value[]"
from blink_waveforms
where recording_id in ($ids)
