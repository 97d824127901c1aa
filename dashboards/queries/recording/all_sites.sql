-- @title All sites
-- @caption The first component's scored wave, from the front of the head to the back.
-- @empty There is no average.
with waves as (
    select
        recording_id, waves.site, electrode(waves.site) as channel, is_primary_site,
        time_ms, step, samples
    from coarse_waves as waves
    join components using (recording_id, component)
    where recording_id in ($ids) and position = 1 and condition = scored_condition
)
select
    recording_id, '' as scale, largest(samples) as peak, site as label, time_ms, step,
    series(samples, 2) as "value[]"
from waves
left join places using (recording_id, channel)
where is_primary_site or (recording_id, channel) in (
    select (recording_id, channel) from spread_places where recording_id in ($ids)
)
order by map_y desc, site
