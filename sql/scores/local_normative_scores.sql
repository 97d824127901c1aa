-- Each measure's place among the warehouse's own controls with the same setup. A control is left
-- out of their own norm, which training sets do not do.
-- One row per recording, component and measure with 3 or more controls.
create or replace view local_normative_scores as
with measures as (from compared_measures),
controls as (from control_measures),
-- Ordered sums come out the same, to the last bit, however the rows are stored.
totals as (
    select setup_id, component, measure, count(*) as n,
        avg(value order by value) as mean,
        var_pop(value order by value) * count(*) as squares
    from controls
    group by all
),
referenced as (
    select
        measures.*,
        totals.n - (own.value is not null)::int as norm_n,
        totals.mean - coalesce((own.value - totals.mean) / norm_n, 0) as norm_mean,
        sqrt(greatest(
            totals.squares - coalesce(pow(own.value - totals.mean, 2) * totals.n / norm_n, 0), 0
        ) / (norm_n - 1)) as norm_sd,
        case
            when norm_sd > 1e-4 and null_reason is null then (measures.value - norm_mean) / norm_sd
        end as z_score
    from measures
    join totals using (setup_id, component, measure)
    left join controls as own using (setup_id, component, measure, subject_id)
    where totals.n - (own.value is not null)::int >= 3
),
ranked as (
    select *, single_case_percentile(-abs(z_score), norm_n) as tail from referenced
)
select
    recording_id, subject_id, session_id, paradigm, component, measure, value, sme,
    norm_mean, norm_sd, norm_n, z_score,
    unnest(standing(z_score, tail, sme, norm_sd, measure, polarity)),
    null_reason,
    variant
from ranked;
