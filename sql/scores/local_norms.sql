-- Each measure beside the warehouse's own controls with the same norm_id, less the person themselves.
-- One row per recording, component and measure with 3 or more controls.
-- @control_ages The known ages of those controls, youngest first.
-- @mean_age Their mean age.
-- @mean_value The mean value of the controls whose age is known.
-- @age_squares Their sum of squared deviations of age.
-- @value_squares The same of the value.
-- @products Their sum of the products of the two deviations.
create or replace view local_norms as
with measures as (from compared_measures join recording_ages using (recording_id)),
controls as (from control_measures),
-- Ordered sums come out the same, to the last bit, however the rows are stored.
totals as (
    select norm_id, component, measure, count(*) as n,
        avg(value order by value) as mean,
        var_pop(value order by value) * count(*) as squares,
        coalesce(list(age order by age) filter (age is not null), []) as ages,
        avg(age order by age) as x,
        regr_avgy(value, age order by value, age) as y,
        regr_sxx(value, age order by value, age) as xx,
        regr_syy(value, age order by value, age) as yy,
        regr_sxy(value, age order by value, age) as xy
    from controls
    group by all
),
-- Taking a control out of the totals is far cheaper than adding up all the others for each.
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
        end as z_score,
        coalesce(list_position(ages, own.age), 0) as own_place,
        ages[:greatest(own_place - 1, 0)] || ages[own_place + 1:] as control_ages,
        nullif(len(ages) - (own.age is not null)::int, 0) as n_others,
        coalesce(own.age - x, 0) as own_x,
        case when own.age is null then 0 else own.value - y end as own_y,
        len(ages) / n_others as weight,
        x, y, xx, yy, xy
    from measures
    join totals using (norm_id, component, measure)
    left join controls as own using (norm_id, component, measure, subject_id)
    where totals.n - (own.value is not null)::int >= 3
)
select
    recording_id, subject_id, session_id, paradigm, variant, component, polarity, measure, value, sme,
    null_reason, norm_n, norm_mean, norm_sd, z_score, age, control_ages,
    x - own_x / n_others as mean_age,
    y - own_y / n_others as mean_value,
    xx - weight * own_x * own_x as age_squares,
    yy - weight * own_y * own_y as value_squares,
    xy - weight * own_x * own_y as products
from referenced;
