-- Total power regressed on evoked and baseline power across people; the constant is induced power
-- (Van der Lubbe et al., 2016, eq. 2). One row per cohort, condition, site, band, window and term.
-- @term evoked, baseline or induced.
-- @n_subjects People behind the fit.
-- @coefficient The term's coefficient.
-- @p_value Its two-sided p.
-- @is_significant Whether p is under 0.014 here and in a neighbouring window: the paper's rule.
-- @share_pct The term's share of mean log total power, which depends on the unit of power.
-- @r_squared Share of variance explained.
-- @share_basis The scale that the shares hold for. Compare only shares made on one scale.
-- @null_reason Why there is no fit.
-- @standard_error Standard error of the coefficient.
-- @f_value F of the fit, with 2 and n_subjects - 3 degrees of freedom.
-- @rescaled_share_pct The share in the unit of power that gives the band the paper's mean baseline.
-- @is_partition Whether all three share_pct lie from 0 to 100. If not, they are no parts of a whole.
create or replace view wavelet_power_shares as
with moments as (
    select
        cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms,
        count(evoked) as n,
        avg(total) as mean_t,
        avg(evoked) as mean_e,
        avg(baseline) as mean_b,
        n * var_pop(total) as tt,
        n * var_pop(evoked) as ee,
        n * var_pop(baseline) as bb,
        n * covar_pop(evoked, baseline) as eb,
        n * covar_pop(evoked, total) as et,
        n * covar_pop(baseline, total) as bt,
        min(wavelet_measure) as wavelet_measure
    from wavelet_subjects
    group by cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms
),
fits as (
    select
        *,
        case when n >= 10 and ee * bb - eb * eb > 1e-12 then ee * bb - eb * eb end as determinant,
        (bb * et - eb * bt) / determinant as evoked,
        (ee * bt - eb * et) / determinant as baseline,
        tt - evoked * et - baseline * bt as residual,
        -- Another unit adds one number to every log. The slopes stay, and the constant moves.
        case when wavelet_measure = 'log_power' then paper_log_baseline(band) - mean_b end as shift
    from moments
),
terms as (
    select
        *,
        unnest(['evoked', 'baseline', 'induced']) as term,
        unnest([evoked, baseline, mean_t - evoked * mean_e - baseline * mean_b]) as coefficient,
        unnest([mean_e, mean_b, 1]) as predictor_mean,
        shift * unnest([evoked, baseline, 1 - evoked - baseline]) as term_shift,
        residual / (n - 3) / determinant * unnest([
            bb, ee, determinant / n + bb * mean_e ** 2 - 2 * eb * mean_e * mean_b + ee * mean_b ** 2
        ]) as variance
    from fits
),
tests as (
    select *, two_sided_p(coefficient, variance, n - 3) as p_value from terms
)
select
    cohort_id, paradigm, task, subject_group, condition, site, band, window_start_ms, term,
    n as n_subjects,
    coefficient,
    p_value,
    p_value < 0.014 and least(lag(p_value) over windows, lead(p_value) over windows) < 0.014
        as is_significant,
    power_share_pct(coefficient, predictor_mean, mean_t) as share_pct,
    1 - residual / nullif(tt, 0) as r_squared,
    case
        when n < 10 then counted(n, 'subject') || ', and a fit needs 10'
        when determinant is null then 'the predictors do not vary independently'
    end as null_reason,
    case when wavelet_measure = 'amplitude' then 'amplitude, in any unit' else share_basis() end
        as share_basis,
    sqrt(abs(variance)) as standard_error,
    (tt - residual) / 2 / nullif(residual / (n - 3), 0) as f_value,
    100 * (coefficient * predictor_mean + term_shift) / nullif(mean_t + shift, 0)
        as rescaled_share_pct,
    bool_and(power_share_pct(coefficient, predictor_mean, mean_t) between 0 and 100)
        over (partition by cohort_id, condition, site, band, window_start_ms) as is_partition
from tests
window windows as (partition by cohort_id, condition, site, band, term order by window_start_ms);
