with chosen as (
    select site
    from ersp_maps
    where paradigm = $paradigm
    group by site
    order by count(*) desc, site <> 'Fz', site
    limit 1
),
people as (
    select
        cohort_id, subject_id, condition, site, time_ms, step_ms, frequency_hz, ratio,
        avg(power_db) as power_db
    from ersp_cells
    join passing_members using (recording_id, subject_id, paradigm)
    where paradigm = $paradigm and site = (from chosen)
    group by all
)
select
    cohort_id, condition || ' at ' || site as panel, condition = 'difference' as scale,
    time_ms, step_ms, frequency_hz, ratio, round(avg(power_db), 2) as value
from people
group by all
order by scale, panel, cohort_id, frequency_hz, time_ms
