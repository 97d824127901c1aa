-- @title Adjusted for age
-- @caption Against the local controls' straight line on age (Crawford and Garthwaite). Outside their
-- @caption ages the line is only a guess.
-- @empty This needs the person's age, and 10 controls of known ages who did the same task.
select
    recording_id,
    component || ' ' || in_words(measure_name(measure))
        || case when measure like '%uv' then ' (µV)' else '' end as "Measure",
    format('{:.2f}', value) as "Value",
    format('{:.2f} at {:g}', age_expected_value, age) as "Expected for age",
    format('{:.1f}', age_adjusted_percentile) as "Percentile",
    case when age_adjusted_p_value < 0.001 then 'under 0.001' else format('{:.3f}', age_adjusted_p_value) end
        as "p",
    format('{}, aged {:g} to {:g}', norm_n_with_age, norm_age_min, norm_age_max) as "Controls",
    age_caveat as "Caveat"
from shown_scores
where recording_id in ($ids) and age_adjusted_t is not null
order by component = 'background', component, measure
