-- @title Grand averages
-- @caption Low-passed means across people, ± SEM. The measurement window is shaded.
select
    cohort_id, component || ' at ' || site as panel, condition, start_ms, end_ms,
    max(n_subjects) as n_subjects, min(time_ms) as time_ms, (max(time_ms) - min(time_ms)) / (count(*) - 1) as step,
    series(list(lowpassed_uv order by time_ms), 2) as "value[]",
    series(list(lowpassed_sem_uv order by time_ms), 2) as "error[]"
from grand_averages
join cohort_components using (cohort_id, component)
anti join subsets using (paradigm, component, condition)
where paradigm = $paradigm
group by cohort_id, component, site, condition, start_ms, end_ms, position
order by position, panel, cohort_id, condition
