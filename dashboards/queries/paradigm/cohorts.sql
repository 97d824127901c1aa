select
    cohort_id, members.task, members.settings_id, members.rate_hz, subject_group,
    members.actual_reference, members.variant,
    min(kind) as kind,
    min(algorithm_version) as algorithm_version,
    count(distinct members.subject_id) as n_subjects,
    count(*) as n_recordings
from cohort_recordings as members
join recordings using (recording_id)
where members.paradigm = $paradigm
group by
    cohort_id, members.task, members.settings_id, members.rate_hz, subject_group,
    members.actual_reference, members.variant
order by
    members.variant nulls first, subject_group <> 'everyone', n_recordings desc, members.task,
    subject_group, cohort_id
