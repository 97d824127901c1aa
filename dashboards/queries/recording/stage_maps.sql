-- @title Scalp maps by AODEMR stage
-- @caption The conditions share one colour scale; the difference has its own.
select
    recording_id, panel, condition = 'difference' as scale, channel as site, map_x, map_y, value
from stage_cells
join places using (recording_id, channel)
where recording_id in ($ids) and map_x is not null and isfinite(value)
order by condition = 'difference', condition, start_ms, site
