-- How often each component was detected. One row per cohort, component and verdict.
-- @n_recordings Recordings with the verdict, whatever their QC status.
-- @share Their share of the cohort's recordings.
create or replace view detection_rates as
select
    cohort_id, members.paradigm, task, subject_group, component, verdict,
    count(*) as n_recordings,
    count(*) / sum(count(*)) over (partition by cohort_id, component) as share,
    members.variant
from cohort_recordings as members
join detections using (recording_id)
group by cohort_id, members.paradigm, task, subject_group, component, verdict, members.variant;
