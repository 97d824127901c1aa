-- Means across people and their standard errors, as in Tables 1 to 4 of Van der Lubbe et al. (2016).
-- One row per cohort, condition, site, band and window.
-- @n_subjects People behind the values.
-- @erp_amplitude_uv Mean voltage of the people's averages.
-- @erp_sem_uv Its standard error.
-- @evoked Mean evoked power or amplitude.
-- @evoked_sem Its standard error.
-- @total Mean total power or amplitude.
-- @total_sem Its standard error.
-- @baseline Mean baseline power or amplitude.
-- @baseline_sem Its standard error.
-- @phase_locked_pct Evoked power as a percentage of total power. No unit changes it.
create or replace view wavelet_means as
select
    cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms,
    count(people.evoked) as n_subjects,
    min(people.wavelet_measure) as wavelet_measure,
    avg(people.erp_amplitude_uv) as erp_amplitude_uv,
    stddev_samp(people.erp_amplitude_uv) / sqrt(count(people.erp_amplitude_uv)) as erp_sem_uv,
    avg(people.evoked) as evoked,
    stddev_samp(people.evoked) / sqrt(count(people.evoked)) as evoked_sem,
    avg(people.total) as total,
    stddev_samp(people.total) / sqrt(count(people.total)) as total_sem,
    avg(people.baseline) as baseline,
    stddev_samp(people.baseline) / sqrt(count(people.baseline)) as baseline_sem,
    100 * avg(10 ** (log_evoked_power - log_total_power)) as phase_locked_pct
from wavelet_subjects as people
group by all;
