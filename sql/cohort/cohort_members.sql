-- What cohort results are made of: one row per cohort, recording and component not excluded.
-- A person's recordings are averaged first, so that everyone weighs the same.
create or replace view cohort_members as
select
    cohorts.cohort_id,
    cohorts.paradigm,
    cohorts.task,
    cohorts.subject_group,
    cohorts.subject_id,
    cohorts.recording_id,
    components.component,
    cohorts.variant
from cohort_recordings as cohorts
join components using (recording_id)
anti join excluded_components using (recording_id, component);
