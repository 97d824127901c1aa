-- The stored averages in long form. One row per recording, component, condition, site and sample.
-- @time_ms Time from the event.
create or replace view waveform_samples as
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    component,
    condition,
    site,
    is_primary_site,
    (round(start_ms * rate_hz / 1000) + unnest(range(len(amplitude_uv)))) * 1000 / rate_hz
        as time_ms,
    unnest(amplitude_uv) as amplitude_uv,
    unnest(lowpassed_uv) as lowpassed_uv,
    unnest(sem_uv) as sem_uv,
    unnest(plus_minus_uv) as plus_minus_uv
from waveforms;
