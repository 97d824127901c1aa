-- A cohort's own Tables 1 and 2: who was measured, where and when. ERP CORE's stand beside them
-- for a difference wave of the same name and site. One row per cohort and component.
-- @n_subjects People with a recording that was not excluded.
-- @n_excluded People with none.
-- @erp_core_n ERP CORE's sample size.
-- @erp_core_start_ms Start of the time in which ERP CORE's difference wave was significant.
-- @erp_core_end_ms Its end.
create or replace view cohort_definitions as
select
    cohort_id, cohorts.paradigm, task, subject_group, own.component,
    min(own.position) as position,
    count(distinct cohorts.subject_id) filter (excluded.recording_id is null) as n_subjects,
    count(distinct cohorts.subject_id)
        - count(distinct cohorts.subject_id) filter (excluded.recording_id is null) as n_excluded,
    min(own.site) as site,
    min(own.locked_to) as locked_to,
    min(own.epoch_start_ms) as epoch_start_ms,
    min(own.epoch_end_ms) as epoch_end_ms,
    min(own.baseline_start_ms) as baseline_start_ms,
    min(own.baseline_end_ms) as baseline_end_ms,
    min(own.window_start_ms) as window_start_ms,
    min(own.window_end_ms) as window_end_ms,
    min(core.n_subjects) as erp_core_n,
    min(core.significant_start_ms) as erp_core_start_ms,
    min(core.significant_end_ms) as erp_core_end_ms
from cohort_recordings as cohorts
join components as own on own.recording_id = cohorts.recording_id
left join excluded_components as excluded
    on excluded.recording_id = own.recording_id and excluded.component = own.component
left join erp_core_components as core
    on lower(core.component) = lower(own.component)
    and core.site = own.site
    and core.locked_to = own.locked_to
    and own.scored_condition = 'difference'
group by cohort_id, cohorts.paradigm, task, subject_group, own.component;
