-- The cohorts that each usable recording belongs to: everyone, and its subject's group. A cohort
-- never mixes tasks, settings, references, sampling rates or variants.
-- @cohort_id Hash of the setup and the group.
-- @subject_group The imported group, or everyone.
create or replace view cohort_recordings as
with memberships as (
    select subject_id, unnest(list_distinct(['everyone', subject_group])) as subject_group
    from subjects
)
select
    md5(concat_ws('/', setup_id, subject_group))[:12] as cohort_id,
    recordings.paradigm,
    recordings.task,
    memberships.subject_group,
    recordings.settings_id,
    recordings.rate_hz,
    recordings.recording_id,
    recordings.subject_id,
    setups.actual_reference,
    recordings.variant
from recordings
join recording_setups as setups using (recording_id)
join memberships on memberships.subject_id = recordings.subject_id;
