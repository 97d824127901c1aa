-- @title Background power by site
-- @caption Each bipolar pair, at its middle, against the median of all. The nose is up.
with bands as (
    select
        recording_id, site, map_x, map_y,
        unnest(['Delta', 'Theta', 'Alpha', 'Beta']) as panel,
        unnest([1, 2, 3, 4]) as position,
        unnest([delta_power_db, theta_power_db, alpha_power_db, beta_power_db]) as power_db
    from background_sites
    where recording_id in ($ids)
)
select
    recording_id, panel, recording_id as scale, 'dB from the median' as unit, site, map_x, map_y,
    power_db - median(power_db) over (partition by recording_id, panel) as value
from bands
where power_db is not null
order by position, site
