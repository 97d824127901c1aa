-- Each measure's place among the warehouse's own controls with the same setup. A control is left
-- out of their own norm, which training sets do not do. The columns from `age_expected_value` on
-- are Crawford and Garthwaite's test against the controls' straight line on age.
-- One row per recording, component and measure with 3 or more controls.
-- @norm_age_min The youngest known age in the norm.
-- @norm_age_max The oldest.
-- @is_outside_norm_ages Whether the person is younger or older than that; NULL if ages are unknown.
-- @age_caveat Says so, or that fewer than 3 controls are within 10 years of the person's age.
-- @norm_n_with_age Controls whose age is known.
-- @norm_n_near_age Those within 10 years of the person.
-- @age_expected_value What the controls' line predicts at this age.
-- @age_adjusted_t The value less that, over a new person's standard error, which grows with the distance from the controls' ages.
-- @age_adjusted_percentile Percent of healthy people of this age expected below the value.
-- @age_adjusted_p_value Its two-sided p, on norm_n_with_age - 2 degrees of freedom.
-- @age_null_reason Why there is no score adjusted for age.
create or replace view local_normative_scores as
with fitted as (
    select
        *,
        control_ages[1] as norm_age_min,
        control_ages[-1] as norm_age_max,
        len(control_ages) as norm_n_with_age,
        case when age is not null and norm_n_with_age > 0
            then len([other for other in control_ages if abs(other - age) <= 10])
        end as norm_n_near_age,
        age not between norm_age_min and norm_age_max as is_outside_norm_ages,
        products / age_squares as slope,
        (value_squares - slope * products) / (norm_n_with_age - 2) as residual_variance,
        case
            when z_score is null then 'the value has no score'
            when age is null then 'the age is unknown'
            when norm_n_with_age < 10 then 'fewer than 10 controls have a known age'
            when norm_age_min = norm_age_max then 'the controls are all of one age'
            when residual_variance <= 1e-8 then 'the controls do not vary about their line'
        end as age_null_reason
    from local_norms
),
adjusted as (
    select
        *,
        case when age_null_reason is null then mean_value + slope * (age - mean_age) end
            as age_expected_value,
        case when age_null_reason is null then (value - age_expected_value) / sqrt(
            residual_variance * (1 + 1 / norm_n_with_age + pow(age - mean_age, 2) / age_squares)
        ) end as age_adjusted_t
    from fitted
),
ranked as (
    select
        *,
        single_case_percentile(-abs(z_score), norm_n) as tail,
        100 * student_t_cdf(-abs(age_adjusted_t), norm_n_with_age - 2) as adjusted_tail
    from adjusted
)
select
    recording_id, subject_id, session_id, paradigm, component, measure, value, sme,
    norm_mean, norm_sd, norm_n, z_score,
    unnest(standing(z_score, tail, sme, norm_sd, measure, polarity)),
    null_reason,
    variant,
    age, norm_age_min, norm_age_max, is_outside_norm_ages,
    case
        when is_outside_norm_ages then outside_ages(age, norm_age_min, norm_age_max)
        when norm_n_near_age < 3 then format(
            'aged {:g}, with {} of the {} controls known to be within 10 years of that',
            age, norm_n_near_age, norm_n
        )
    end as age_caveat,
    norm_n_with_age, norm_n_near_age, age_expected_value, age_adjusted_t,
    case when age_adjusted_t > 0 then 100 - adjusted_tail else adjusted_tail end
        as age_adjusted_percentile,
    adjusted_tail / 50 as age_adjusted_p_value,
    age_null_reason
from ranked;
