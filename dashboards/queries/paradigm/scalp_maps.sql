select
    cohort_id, component || ', ' || in_words(condition) as panel,
    component || (condition = 'difference') as scale, site, map_x, map_y, mean_amplitude_uv as value
from cohort_topography
join cohort_components using (cohort_id, component)
anti join subsets using (paradigm, component, condition)
where paradigm = $paradigm and map_x is not null
order by position, condition = 'difference', panel, cohort_id, site
