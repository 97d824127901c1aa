select
    cohort_id, component || ' at ' || site as panel, condition, time_ms,
    lowpassed_uv as value, lowpassed_sem_uv as error, start_ms, end_ms
from grand_averages
join cohort_components using (cohort_id, component)
where paradigm = $paradigm
order by position, panel, cohort_id, condition, time_ms
