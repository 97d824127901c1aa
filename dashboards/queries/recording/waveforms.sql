select
    recording_id, component || ' at ' || site as panel, condition, time_ms,
    lowpassed_uv as value, sem_uv as error, window_start_ms as start_ms, window_end_ms as end_ms
from waveform_samples
join components using (recording_id, component, site)
where recording_id in (select unnest($ids)) and is_primary_site
order by position, condition, time_ms
