-- The cohorts that each usable recording belongs to: everyone, and its subject's group. A cohort
-- never mixes tasks, settings or sampling rates.
-- @cohort_id Hash of the task, settings, rate and group.
-- @subject_group The imported group, or everyone.
create or replace view cohort_recordings as
with memberships as (
    select subject_id, unnest(list_distinct(['everyone', subject_group])) as subject_group
    from subjects
)
select
    md5(concat_ws('/', settings_id, rate_hz, md5(task), subject_group))[:12] as cohort_id,
    recordings.paradigm,
    recordings.task,
    memberships.subject_group,
    recordings.settings_id,
    recordings.rate_hz,
    recordings.recording_id,
    recordings.subject_id
from recordings
join memberships using (subject_id)
where recordings.status = 'ok';
