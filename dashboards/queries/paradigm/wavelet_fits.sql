-- @title Evoked power on baseline power
-- @caption In the windows of P1, N1 and P2: coefficient (standard error). A star marks the paper's
-- @caption p < 0.004.
select
    cohort_id,
    format('{}, {} at {}', component, condition, site) as "Window",
    band as "Band",
    format('{:.2f} ({:.2f})', baseline_coefficient, baseline_standard_error)
        || repeat(' *', is_baseline_significant::int) as "Baseline power",
    format('{:.2f} ({:.2f})', constant, constant_standard_error)
        || repeat(' *', is_constant_significant::int) as "Constant",
    format('{:.2f}', r_squared) as "R²",
    format('F(1, {}) = {:.1f}', n_subjects - 2, f_value) as "F"
from wavelet_evoked_on_baseline
join cohort_components using (cohort_id)
where paradigm = $paradigm and null_reason is null and site = primary_site
    and window_start_ms = start_ms and condition = scored_condition
order by position, band_order(band), cohort_id
