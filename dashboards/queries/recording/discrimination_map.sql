-- @title Where and when the conditions differ
-- @caption The difference with the background cancelled. It is shrunk: read its pattern, not size.
-- @empty No difference was detected, so there is none to place.
with maps as (
    select *, site as channel
    from discrimination_maps
    semi join (from discrimination where verdict = 'detected') using (recording_id, contrast)
    where recording_id in ($ids)
)
select
    recording_id, in_words(contrast) as panel, contrast as scale, largest(fitted_uv) as peak,
    site as label, start_ms as time_ms, step_ms as step, series(fitted_uv, 2) as "value[]"
from maps
left join places using (recording_id, channel)
order by panel, round(map_y, 1) desc, map_x, site
