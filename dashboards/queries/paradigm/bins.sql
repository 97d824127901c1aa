-- A lateralized component's bins are drawn at each site of its pair.
with chosen as (from subsets where paradigm = $paradigm),
sites as (select *, unnest(string_split(primary_site, '/')) as site from cohort_components)
select
    cohort_id, component || ' at ' || site as panel, condition, start_ms, end_ms,
    min(time_ms) as time_ms, (max(time_ms) - min(time_ms)) / (count(*) - 1) as step,
    series(list(amplitude_uv order by time_ms), 2) as "value[]"
from grand_average_sites
join sites using (cohort_id, component, site)
semi join chosen using (paradigm, component, condition)
where paradigm = $paradigm and exists (from chosen)
group by cohort_id, component, site, condition, start_ms, end_ms, position
order by position, panel, cohort_id, condition
