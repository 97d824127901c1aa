-- The stored ERSP maps in long form. One row per recording, condition, site, frequency and time.
-- @time_ms Time from the stimulus.
create or replace view ersp_samples as
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    condition,
    site,
    frequency_hz,
    start_ms + step_ms * unnest(range(len(power_db))) as time_ms,
    unnest(power_db) as power_db,
    unnest(itc) as itc
from ersp_maps;
