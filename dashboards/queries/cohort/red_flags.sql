-- @title Red flags in the shape of the P3
-- @caption In awake controls these point to the set-up. In a patient they may be the brain's own.
-- @empty No bedside recording has one.
select
    recording_id as "Recording",
    'recordings/' || recording_id || '.html#waveforms' as href,
    subject_group as "Group",
    in_words(verdict) as "P3",
    in_words(array_to_string(red_flags, ', ')) as "Flags"
from bedside_flags
join subjects using (subject_id)
semi join points using (recording_id)
where len(red_flags) > 0
order by is_control desc nulls last, recording_id
