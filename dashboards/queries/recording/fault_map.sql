-- @title What was bad, and when
-- @caption The share of trials in which each channel failed a test; at rest, the share of seconds.
-- @empty No trial or second was tested.
with maps as (
    select *, max(start_s + step_s * len(share)) over (partition by recording_id) as end_s
    from fault_maps
    where recording_id in ($ids)
),
clocked as (
    select *, case when end_s > 3 * 3600 then 3600 else 60 end as unit_s from maps
)
select
    recording_id, channel || case when is_bad then ' (bad)' else '' end as label,
    case when unit_s = 60 then 'min' else 'h' end as unit, clock,
    start_s / unit_s as start, step_s / unit_s as step,
    series([case when is_bad then 100 else 100 * v end for v in share], 0) as "value[]"
from clocked
left join (select recording_id, clock from clocks) using (recording_id)
left join places using (recording_id, channel)
order by channel like '(%', round(map_y, 1) desc, map_x, channel
