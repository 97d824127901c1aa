-- @title Waveforms
-- @caption Low-passed averages ± SEM across trials. The measurement window is shaded.
-- Long epochs are drawn from every other sample.
select
    recording_id, component || ' at ' || site as panel, condition,
    start_ms as time_ms, 1000 * stride(amplitude_uv) / rate_hz as step,
    series(every(lowpassed_uv, stride(amplitude_uv), 0), 2) as "value[]",
    series(every(sem_uv, stride(amplitude_uv), 0), 2) as "error[]",
    window_start_ms as start_ms, window_end_ms as end_ms
from waveforms
join components using (recording_id, component, site)
anti join subsets using (recording_id, component, condition)
where recording_id in ($ids) and is_primary_site
order by position, condition
