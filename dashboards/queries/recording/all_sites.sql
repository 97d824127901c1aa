-- Thinned to 64 points a second.
with cells as (
    select
        recording_id, samples.site, round(time_ms / 15.625) as cell, avg(amplitude_uv) as value
    from waveform_samples as samples
    join points using (recording_id, component, condition)
    where recording_id in (select unnest($ids))
    group by all
)
select
    cells.recording_id, '' as scale, site as label,
    15.625 * cell as time_ms, 15.625 as step_ms, round(value, 2) as value
from cells
left join channels
    on channels.recording_id = cells.recording_id and channel = split_part(site, '/', 1)
order by map_y desc, site, cell
