-- @title Noise by time
-- @caption SD across people of each component's plus-minus average.
-- @empty This needs two usable people.
select
    cohort_id, component || ' at ' || site as panel, condition,
    min(time_ms) as x, (max(time_ms) - min(time_ms)) / (count(*) - 1) as step,
    series(list(noise_sd_uv order by time_ms), 2) as "value[]"
from grand_averages
join cohort_components using (cohort_id, component)
anti join subsets using (paradigm, component, condition)
where paradigm = $paradigm and is_first_at_site and noise_sd_uv is not null
group by cohort_id, component, site, condition, position
order by position, panel, cohort_id, condition
