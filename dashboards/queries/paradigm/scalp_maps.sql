-- @title Scalp maps
-- @caption Mean amplitude in each component's window. Dots are electrodes. The nose is up. Contra
-- @caption minus ipsi is drawn on both sides. Every site has the same n people.
-- @empty No usable recording has sites with known positions.
select
    cohort_id, component || ', ' || in_words(condition) as panel,
    component || (condition = 'difference') as scale, site, map_x, map_y, mean_amplitude_uv as value,
    n_subjects
from cohort_maps
join cohort_components using (cohort_id, component)
anti join subsets using (paradigm, component, condition)
where paradigm = $paradigm
order by position, condition = 'difference', panel, cohort_id, site
