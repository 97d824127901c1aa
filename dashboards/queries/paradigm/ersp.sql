-- @title Spectral perturbation
-- @caption Mean across people. The conditions share one colour scale; the difference has its own.
with chosen as (
    select site
    from ersp_maps
    where paradigm = $paradigm
    group by site
    order by count(*) desc, site <> 'Fz', site
    limit 1
),
cells as (
    select
        cohort_id, subject_id, condition, site, step_ms, frequency_hz, ratio,
        round(start_ms + step_ms * unnest(range(len(power_db))), 2) as at_ms, unnest(power_db) as db
    from ersp_rows
    join passing_members using (recording_id, subject_id, paradigm)
    where paradigm = $paradigm and site = (from chosen)
),
people as (select * exclude (db), avg(db) as own_db from cells group by all),
means as (select * exclude (subject_id, own_db), avg(own_db) as mean_db from people group by all)
select
    cohort_id, condition || ' at ' || site as panel, condition = 'difference' as scale,
    step_ms as step, frequency_hz, ratio, min(at_ms) as time_ms, max(abs(mean_db)) as peak,
    series(list(mean_db order by at_ms), 2) as "value[]"
from means
group by all
order by scale, panel, cohort_id, frequency_hz
