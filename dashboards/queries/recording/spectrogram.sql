-- @title Spectrogram
-- @caption The mean spectrum of the bipolar pairs in each five minutes, on one scale for everyone.
-- Days of monitoring are thinned to at most 144 columns, and none is too narrow to see.
with windows as (
    select
        *,
        window_number // (1 + max(window_number) over (partition by recording_id) // 145) as place
    from background_spectra
    where recording_id in ($ids)
),
cells as (
    select recording_id, place, start_s, end_s, unnest(density_db) as density_db,
        start_hz + step_hz * unnest(range(len(density_db))) as frequency_hz
    from windows
)
select
    recording_id, unit, clock, min(start_s) / unit_s as start,
    greatest(max(end_s), min(start_s) + last_s / 150) / unit_s as "end",
    frequency_hz, round(avg(density_db)) as value
from cells
join clocks using (recording_id)
group by recording_id, place, frequency_hz, unit, unit_s, last_s, clock
order by start, frequency_hz
