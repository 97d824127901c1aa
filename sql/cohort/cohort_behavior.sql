-- Response time and accuracy across people: of everyone, whatever their QC status, and of those
-- whose ERPs are included. One row per cohort, set of epochs and condition with responses.
-- @n_subjects People behind the values.
-- @mean_rt_ms Mean of the people's mean response times.
-- @sd_rt_ms Their SD.
-- @accuracy_pct Mean of the people's accuracy.
-- @sd_accuracy_pct Its SD.
-- @n_included People with a component of these epochs that was not excluded.
-- @included_mean_rt_ms mean_rt_ms, of their recordings that were not excluded.
-- @included_sd_rt_ms sd_rt_ms of the same.
-- @included_accuracy_pct accuracy_pct of the same.
-- @included_sd_accuracy_pct sd_accuracy_pct of the same.
create or replace view cohort_behavior as
with included as (
    select distinct recording_id, epoch_set, true as is_included
    from components
    anti join excluded_components using (recording_id, component)
),
people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id, epoch_set, condition,
        avg(mean_rt_ms) as rt_ms,
        avg(accuracy_pct) as accuracy,
        bool_or(is_included) as has_included,
        avg(mean_rt_ms) filter (is_included) as included_rt_ms,
        avg(accuracy_pct) filter (is_included) as included_accuracy
    from cohort_recordings as members
    join behavior using (recording_id)
    left join included using (recording_id, epoch_set)
    where n_responses is not null
    group by all
)
select
    cohort_id, paradigm, task, subject_group, epoch_set, condition,
    count(*) as n_subjects,
    avg(rt_ms) as mean_rt_ms,
    stddev_samp(rt_ms) as sd_rt_ms,
    avg(accuracy) as accuracy_pct,
    stddev_samp(accuracy) as sd_accuracy_pct,
    count(has_included) as n_included,
    avg(included_rt_ms) as included_mean_rt_ms,
    stddev_samp(included_rt_ms) as included_sd_rt_ms,
    avg(included_accuracy) as included_accuracy_pct,
    stddev_samp(included_accuracy) as included_sd_accuracy_pct
from people
group by all;
