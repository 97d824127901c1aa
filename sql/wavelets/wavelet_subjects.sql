-- The input of the wavelet regressions: one row per cohort, person, condition, site, band and
-- window, averaged over the person's recordings that do not fail QC.
-- @wavelet_measure log_power or amplitude: what evoked, total and baseline hold.
-- @evoked The average's log10 power, or its amplitude in µV.
-- @total The same of the single trials.
-- @baseline The same of the single trials, from -500 to -200 ms.
create or replace view wavelet_subjects as
select
    cohort_id, members.paradigm, task, subject_group, members.subject_id,
    condition, site, band, window_start_ms,
    avg(power.erp_amplitude_uv) as erp_amplitude_uv,
    avg(power.log_evoked_power) as log_evoked_power,
    avg(power.log_total_power) as log_total_power,
    avg(power.log_baseline_power) as log_baseline_power,
    case
        when count(power.total_amplitude_uv) > 0 then 'amplitude'
        when count(power.log_total_power) > 0 then 'log_power'
    end as wavelet_measure,
    avg(coalesce(power.evoked_amplitude_uv, power.log_evoked_power)) as evoked,
    avg(coalesce(power.total_amplitude_uv, power.log_total_power)) as total,
    avg(coalesce(power.baseline_amplitude_uv, power.log_baseline_power)) as baseline
from cohort_recordings as members
join wavelet_power as power using (recording_id)
anti join excluded_components using (recording_id)
group by all;
