-- @title Continuity of the background
-- @caption 1 is continuous, and 0 is suppressed throughout. Dead leads are left out.
select
    recording_id, 'recordings/' || recording_id || '.html' as href, jitter(recording_id) as jitter,
    qc_status, background_eeg.paradigm as label, continuity_index as value
from background_eeg
join recording_qc using (recording_id)
where continuity_index is not null and background_eeg.variant is null
order by recording_id
