select
    cohort_id, task, settings_id, rate_hz, subject_group, actual_reference, variant,
    actual_reference <> 'bipolar' as has_trials,
    count(distinct subject_id) as n_subjects,
    count(*) as n_recordings
from cohort_recordings
where paradigm = $paradigm
group by cohort_id, task, settings_id, rate_hz, subject_group, actual_reference, variant
order by variant nulls first, subject_group <> 'everyone', n_recordings desc, task, subject_group, cohort_id
