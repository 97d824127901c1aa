-- Evoked power regressed on baseline power across people (Van der Lubbe et al., 2016, eq. 3).
-- One row per cohort, condition, site, band and window.
-- @n_subjects People behind the fit.
-- @baseline_coefficient Slope on log baseline power.
-- @constant The intercept.
-- @baseline_p Two-sided p of the slope.
-- @constant_p Two-sided p of the intercept.
-- @is_baseline_significant Whether p is under the paper's 0.004.
-- @is_constant_significant Whether p is under the paper's 0.004.
-- @baseline_share_pct Share of mean log evoked power that the baseline predicts; unit-dependent.
-- @constant_share_pct The rest, which depends on the unit of power too.
-- @r_squared Share of variance explained.
-- @share_basis The scale that the shares hold for. Compare only shares made on one scale.
-- @null_reason Why there is no fit.
-- @baseline_standard_error Standard error of the slope.
-- @constant_standard_error Standard error of the intercept.
-- @f_value F of the fit, with 1 and n_subjects - 2 degrees of freedom.
create or replace view wavelet_evoked_on_baseline as
with moments as (
    select
        cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms,
        regr_count(evoked, baseline) as n_subjects,
        -- That count is unsigned, so n - 2 would overflow for one person.
        n_subjects::integer as n,
        regr_avgx(evoked, baseline) as mean_x,
        regr_avgy(evoked, baseline) as mean_y,
        regr_sxx(evoked, baseline) as xx,
        regr_sxy(evoked, baseline) as xy,
        regr_syy(evoked, baseline) as yy,
        min(wavelet_measure) as wavelet_measure
    from wavelet_subjects
    group by all
),
fits as (
    select
        *,
        case when n >= 10 and xx > 1e-12 then xy / xx end as slope,
        mean_y - slope * mean_x as constant,
        (yy - slope * xy) / (n - 2) as error_variance
    from moments
),
tests as (
    select
        *,
        two_sided_p(slope, error_variance / xx, n - 2) as baseline_p,
        two_sided_p(constant, error_variance * (1 / n + mean_x * mean_x / xx), n - 2) as constant_p
    from fits
)
select
    cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms,
    n_subjects,
    slope as baseline_coefficient,
    constant,
    baseline_p,
    constant_p,
    baseline_p < 0.004 as is_baseline_significant,
    constant_p < 0.004 as is_constant_significant,
    power_share_pct(slope, mean_x, mean_y) as baseline_share_pct,
    power_share_pct(constant, 1, mean_y) as constant_share_pct,
    slope * xy / nullif(yy, 0) as r_squared,
    case
        when n < 10 then counted(n, 'subject') || ', and a fit needs 10'
        when slope is null then 'baseline power does not vary'
    end as null_reason,
    case when wavelet_measure = 'amplitude' then 'amplitude, in any unit' else share_basis() end
        as share_basis,
    sqrt(abs(error_variance) / xx) as baseline_standard_error,
    sqrt(abs(error_variance) * (1 / n + mean_x * mean_x / xx)) as constant_standard_error,
    slope * xy / nullif(error_variance, 0) as f_value
from tests;
