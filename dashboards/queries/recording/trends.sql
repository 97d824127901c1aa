-- @title Background trends
-- @caption One level for each five minutes. There is none where too little signal was usable.
with levels as (
    select
        recording_id, unit, clock, start_s / unit_s as start, end_s / unit_s as "end",
        unnest(['Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio', 'Usable share'])
            as panel,
        unnest([1, 2, 3, 4]) as position,
        unnest([1, 20, 0.5, 1]) as top,
        unnest([continuity_index, typical_amplitude_uv, alpha_delta_ratio, usable_s / recorded_s])
            as value
    from background_trends
    join clocks using (recording_id)
    where recording_id in ($ids)
)
select * exclude (position) from levels where value is not null order by position, start
