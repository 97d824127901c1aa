-- Each measure's place among ERP CORE's healthy adults. One row per recording, component and
-- measure. A component with no comparable norm has no row; that never means "normal".
-- @z_score The value minus the norm's mean, in SDs. Its sign is that of the voltage or time.
-- @z_low The z score 1.96 SMEs below the value.
-- @z_high The z score 1.96 SMEs above the value.
-- @direction larger, smaller, earlier or later than the norm; a larger N400 is more negative.
-- @percentile Percent of healthy people expected below this value (Crawford-Howell).
-- @p_value Two-sided p of the Crawford-Howell single-case test.
-- @empirical_percentile Percent of ERP CORE's participants below it, counting ties as half.
-- @age_caveat Says that the person is outside the norm's ages, if they are.
create or replace view normative_scores as
with standardised as (
    select
        measures.*,
        norms.norm_mean,
        norms.norm_sd,
        norms.norm_n,
        matches.comparability,
        matches.differences,
        age, norm_age_min, norm_age_max, is_outside_norm_ages,
        distributions.norm_values,
        case when null_reason is null then (value - norms.norm_mean) / norms.norm_sd end as z_score
    from scored_measures as measures
    join norm_matches as matches using (recording_id, component)
    join erp_core_norms as norms
        on norms.component = matches.norm_component and norms.measure = measures.measure
    left join erp_core_distributions as distributions
        on distributions.component = norms.component and distributions.measure = norms.measure
),
ranked as (
    select *, single_case_percentile(-abs(z_score), norm_n) as tail from standardised
)
select
    recording_id, subject_id, session_id, paradigm, component, measure, value, sme,
    norm_mean, norm_sd, norm_n, z_score,
    unnest(standing(z_score, tail, sme, norm_sd, measure, polarity)),
    -- The published values have three decimals, so anything closer than that is a tie.
    case when z_score is not null then 100 * list_avg([
        ((value - other > 0.0006)::int + (value - other > -0.0006)::int) / 2
        for other in norm_values
    ]) end as empirical_percentile,
    comparability,
    differences,
    null_reason,
    variant,
    age, norm_age_min, norm_age_max, is_outside_norm_ages,
    case when is_outside_norm_ages then outside_ages(age, norm_age_min, norm_age_max) end as age_caveat
from ranked;
