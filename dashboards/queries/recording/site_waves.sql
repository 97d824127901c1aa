-- @title Averages at all sites
-- @caption From the front of the head to the back, on one scale. Positive is up.
-- @empty There is no average.
with waves as (
    select
        recording_id, component, position, condition, waves.site, electrode(waves.site) as channel,
        is_primary_site, time_ms, step, samples, step * len(samples) as length_ms,
        max(largest(samples)) over (partition by recording_id, component) as reach
    from coarse_waves as waves
    join leading_components using (recording_id, component)
    anti join subsets using (recording_id, component, condition)
    where recording_id in ($ids)
)
select
    recording_id, component || ' epochs' as panel, site as label, condition, time_ms, step, reach,
    length_ms, -time_ms / length_ms as zero, series(samples, 1) as "value[]",
    dense_rank() over (
        partition by recording_id, component order by round(map_y, 1) desc, map_x, site
    ) - 1 as cell,
    grid_note(reach, time_ms - step / 2, length_ms) as note
from waves
left join places using (recording_id, channel)
where is_primary_site or (recording_id, channel) in (
    select (recording_id, channel) from spread_places where recording_id in ($ids)
)
order by position, cell, condition
