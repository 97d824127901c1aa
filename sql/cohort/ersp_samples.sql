-- The stored ERSP maps in long form. One row per recording, condition, key site, frequency and time.
-- @frequency_hz Centre of the wavelet.
-- @frequency_ratio Each frequency over the one below it.
-- @time_ms Time from the stimulus.
-- @step_ms Distance between times.
create or replace view ersp_samples as
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    condition,
    site,
    unnest(flatten([[frequency for moment in times_ms] for frequency in frequencies_hz]))
        as frequency_hz,
    round(frequencies_hz[2] / frequencies_hz[1], 3) as frequency_ratio,
    unnest(flatten([times_ms for frequency in frequencies_hz])) as time_ms,
    round(times_ms[2] - times_ms[1], 1) as step_ms,
    unnest(power_db) as power_db,
    unnest(itc) as itc
from ersp_maps;
