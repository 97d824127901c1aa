-- @title Independent components
-- @caption Map, spectrum and share of variance. Tick one to remove it.
-- @empty No ICA was run. The table of what cleaning did says why.
with judged as (
    select
        own.*, action || ': ' || reason as fate, action = 'removed' as is_removed, target,
        format('{} · {:.0f}%', target, value) as panel
    from ica_components as own
    join cleaning_decisions as decisions
        on decisions.recording_id = own.recording_id
        and step = 'ica' and target = 'IC' || ica_component
    where own.recording_id in ($ids)
),
weights as (
    select recording_id, target, unnest(channels) as channel, unnest(map_uv) as value from judged
),
parts as (
    select recording_id, target, channel as site, map_x, map_y, value
    from weights
    join places using (recording_id, channel)
    where map_x is not null
    union all by name
    select recording_id, target, 1 as x, 1 as step, series(density_db, 1) as "density[]" from judged
)
select
    recording_id, panel, fate as note, ica_component as tick, is_removed as is_ticked,
    target as scale, site, map_x, map_y, value, x, step, "density[]"
from judged
join parts using (recording_id, target)
order by ica_component, site
