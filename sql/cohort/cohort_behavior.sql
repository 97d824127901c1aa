-- Response time and accuracy across people, whatever their QC status.
-- One row per cohort, set of epochs and condition with responses.
-- @n_subjects People behind the values.
-- @mean_rt_ms Mean of the people's mean response times.
-- @sd_rt_ms Their SD.
-- @accuracy_pct Mean of the people's accuracy.
-- @sd_accuracy_pct Its SD.
create or replace view cohort_behavior as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id, epoch_set, condition,
        avg(mean_rt_ms) as rt_ms, avg(accuracy_pct) as accuracy
    from cohort_recordings as members
    join behavior using (recording_id)
    where n_responses is not null
    group by all
)
select
    cohort_id, paradigm, task, subject_group, epoch_set, condition,
    count(*) as n_subjects,
    avg(rt_ms) as mean_rt_ms,
    stddev_samp(rt_ms) as sd_rt_ms,
    avg(accuracy) as accuracy_pct,
    stddev_samp(accuracy) as sd_accuracy_pct
from people
group by all;
