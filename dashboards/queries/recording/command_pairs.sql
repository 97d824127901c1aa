-- @title Power by site and pair, task less rest
-- @caption A response is a row that keeps its colour from pair to pair. Drift is taken out, but
-- @caption muscle is not: compare its band.
-- @empty The recording could not be tested.
select
    recording_id, upper(band[1]) || band[2:] as panel, recording_id as scale,
    2 * list_median([abs(v) for v in pair_changes_db]) as peak,
    site as label, 1 as x, 1 as step, series(pair_changes_db, 1) as "value[]"
from (select *, site as channel from command_power where recording_id in ($ids))
left join places using (recording_id, channel)
order by list_position(['mu', 'beta', 'muscle'], band), round(map_y * 2.5) desc, map_x, site
