select
    cohort_id, component || ', ' || condition as panel, panel as scale,
    site, map_x, map_y, mean_amplitude_uv as value
from cohort_topography
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and condition = scored_condition and map_x is not null
order by position, panel, cohort_id, site
