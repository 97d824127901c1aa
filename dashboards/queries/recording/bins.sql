-- @title Further bins
-- @caption Averages of subsets of the trials, without a low-pass.
-- @empty The paradigm has no further bins.
select
    recording_id, component || ' at ' || site as panel, condition,
    start_ms as time_ms, 1000 / rate_hz as step, series(amplitude_uv, 2) as "value[]",
    window_start_ms as start_ms, window_end_ms as end_ms
from waveforms
join (
    select recording_id, component, position, window_start_ms, window_end_ms,
        unnest(string_split(site, '/')) as site
    from components
) using (recording_id, component, site)
semi join subsets using (recording_id, component, condition)
where recording_id in ($ids)
order by position, panel, condition
