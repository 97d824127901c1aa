-- The background's spectrum at each hospital, counting each person once by their mean in dB.
-- One row per site, paradigm and frequency, without variants.
-- @site The hospital or centre, and not an electrode.
-- @frequency_hz The frequency.
-- @n_subjects People behind the value.
-- @median_db Their median power, in dB of 1 µV²/Hz.
-- @first_quartile_db The 25th percentile.
-- @third_quartile_db The 75th.
create or replace view site_spectra as
with points as (
    select
        subject_id, paradigm, generate_subscripts(density_db, 1) as frequency_hz,
        unnest(density_db) as level_db
    from mean_spectra
    semi join (from recordings where status = 'ok' and variant is null) using (recording_id)
),
people as (
    select subject_id, paradigm, frequency_hz, avg(level_db) as level_db from points group by all
)
select
    site, paradigm, frequency_hz,
    count(*) as n_subjects,
    median(level_db) as median_db,
    quantile_cont(level_db, 0.25) as first_quartile_db,
    quantile_cont(level_db, 0.75) as third_quartile_db
from people
join subjects using (subject_id)
where site is not null
group by all;
