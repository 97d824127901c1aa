-- @title Mean power in the components' windows
-- @caption Mean (standard error) across people, in log10 of µV², or in µV if the paradigm asks for
-- @caption amplitudes.
select
    cohort_id,
    format('{}, {} at {}', component, condition, site) as "Window",
    band as "Band",
    n_subjects as "People",
    with_error(erp_amplitude_uv, erp_sem_uv) as "ERP (µV)",
    with_error(evoked, evoked_sem) as "Evoked",
    with_error(total, total_sem) as "Total",
    with_error(baseline, baseline_sem) as "Baseline",
    format('{:.0f}%', phase_locked_pct) as "Phase-locked power"
from wavelet_means
join cohort_components using (cohort_id)
where paradigm = $paradigm and n_subjects > 0 and site = primary_site
    and window_start_ms = start_ms and condition = scored_condition
order by position, band_order(band), cohort_id
