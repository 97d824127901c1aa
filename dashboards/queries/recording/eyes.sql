-- @title Eye channels on the event
-- @caption Averages of the accepted trials, before and after ocular correction. What is left of
-- @caption a blink has opposite signs above and below the eye.
-- @empty There is no eye or frontal channel.
select
    recording_id, channel || case when is_stand_in then ', from frontal sites' else '' end as panel,
    condition, unnest(['before', 'after']) as state, start_ms as time_ms, 1000 / rate_hz as step,
    unnest([series(before_uv, 2), series(after_uv, 2)]) as "value[]"
from eye_waveforms
where recording_id in ($ids)
order by channel like '%eye', channel desc, condition, state
