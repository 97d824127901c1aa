-- @title Background trends
-- @caption One level for each five minutes. There is none where too little signal was usable.
-- @caption Discharges and rhythmic delta are estimates, and a rate is drawn only where they were found.
with levels as (
    select
        recording_id, unit, clock, start_s / unit_s as start, end_s / unit_s as "end",
        last_s / unit_s as last,
        unnest([
            'Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio',
            'Share with periodic discharges', 'Discharge rate (Hz)',
            'Share with rhythmic delta', 'Rhythmic delta (Hz)', 'Usable share'
        ]) as panel,
        unnest(range(8)) as position,
        unnest([1, 20, 0.5, 1, 3, 1, 3, 1]) as top,
        unnest([
            continuity_index, typical_amplitude_uv, alpha_delta_ratio, periodic_share,
            discharge_rate_hz, rhythmic_delta_share, rhythmic_delta_hz, usable_s / recorded_s
        ]) as value
    from background_trends
    join clocks using (recording_id)
    where recording_id in ($ids)
)
select * exclude (position) from levels where value is not null order by position, start
