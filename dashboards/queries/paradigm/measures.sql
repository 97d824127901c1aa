-- @title Each measure across people
-- @caption Its mean, SD, range and quartiles, beside ERP CORE's where that is comparable.
-- @caption "Indicative" means that the procedure or the ages differ from ERP CORE's, so that its
-- @caption values are only a rough guide.
select
    cohort_id,
    component || ' ' || measure_name(measure)
        || case when measure like '%uv' then ' (µV)' else ' (ms)' end as "Measure",
    in_words(scored_condition) || ' at ' || primary_site as "Wave",
    n_subjects as "n",
    format('{:.2f}', mean) || coalesce(format(' ± {:.2f}', sd), '') as "Mean ± SD",
    format('{:.2f} to {:.2f}', minimum, maximum) as "Range",
    format('{:.2f}, {:.2f}, {:.2f}', first_quartile, median, third_quartile) as "Quartiles",
    format('{:.2f}', d_z) as "Effect size",
    format('{:.2f}', rms_sme) as "SME",
    format('{:.2f} ± {:.2f}, {}', norm_mean, norm_sd, in_words(comparability)) as "ERP CORE"
from cohort_measures
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and n_subjects > 0
order by position, measure not like '%uv', measure, cohort_id
