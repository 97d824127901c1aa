-- @title Power by site, task less rest
-- @caption Movement, real or imagined, lowers mu and beta about C3 and C4. The guards take out what
-- @caption goes with the muscle band, and what the whole scalp shares. The nose is up.
-- @empty The recording could not be tested.
with sides as (
    select
        recording_id, site, site as channel, band,
        unnest(['', ', guarded']) as side,
        unnest([change_db, guarded_change_db]) as value
    from command_power
    where recording_id in ($ids)
)
select
    recording_id, upper(band[1]) || band[2:] || side as panel, recording_id as scale, 'dB' as unit,
    site, map_x, map_y, value
from sides
join places using (recording_id, channel)
where value is not null
order by side, list_position(['mu', 'beta', 'muscle'], band), site
