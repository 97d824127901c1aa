-- The input of the wavelet regressions: one row per cohort, person, condition, site, band and
-- window, averaged over the person's recordings that do not fail QC.
create or replace view wavelet_subjects as
select
    cohort_id, members.paradigm, task, subject_group, members.subject_id,
    condition, site, band, window_start_ms,
    avg(power.erp_amplitude_uv) as erp_amplitude_uv,
    avg(power.log_evoked_power) as log_evoked_power,
    avg(power.log_total_power) as log_total_power,
    avg(power.log_baseline_power) as log_baseline_power
from cohort_recordings as members
join wavelet_power as power using (recording_id)
anti join excluded_components using (recording_id)
group by all;
