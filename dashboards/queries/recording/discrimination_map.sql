with cells as (
    select
        recording_id, contrast, site, step_ms,
        start_ms + step_ms * unnest(range(len(fitted_uv))) as time_ms,
        unnest(fitted_uv) as value
    from discrimination_maps
    semi join (from discrimination where verdict = 'detected') using (recording_id, contrast)
    where recording_id in (select unnest($ids))
)
select
    cells.recording_id, in_words(contrast) as panel, contrast as scale, site as label,
    time_ms, step_ms, value
from cells
left join channels on channels.recording_id = cells.recording_id and channel = site
order by panel, round(map_y, 1) desc, map_x, site, time_ms
