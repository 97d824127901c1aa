select
    recording_id, component || ' at ' || site as panel, condition,
    start_ms as time_ms, 1000 / rate_hz as step,
    series(lowpassed_uv, 2) as "value[]", series(sem_uv, 2) as "error[]",
    window_start_ms as start_ms, window_end_ms as end_ms
from waveforms
join components using (recording_id, component, site)
anti join subsets using (recording_id, component, condition)
where recording_id in ($ids) and is_primary_site
order by position, condition
