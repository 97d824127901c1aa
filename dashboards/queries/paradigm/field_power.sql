-- @title Global field power and AODEMR stages
-- @caption Mean ± SEM across people. The stages are one vendor's model of a Go/NoGo task.
with members as (from passing_members where paradigm = $paradigm),
samples as (
    select
        cohort_id, members.subject_id, condition, 1000 / waves.rate_hz as step,
        round(start_ms + step * unnest(range(len(gfp_uv))), 2) as at_ms, unnest(gfp_uv) as uv
    from gfp_waveforms as waves
    join members using (recording_id)
),
people as (select * exclude (uv), avg(uv) as own_uv from samples group by all),
means as (
    select
        cohort_id, condition, step, at_ms,
        avg(own_uv) as mean_uv, stddev_samp(own_uv) / sqrt(count(*)) as sem_uv
    from people
    group by all
),
parts as (
    select
        cohort_id, condition, step, min(at_ms) as time_ms,
        series(list(mean_uv order by at_ms), 2) as "value[]",
        series(list(sem_uv order by at_ms), 2) as "error[]"
    from means
    group by all
    union all by name
    select distinct cohort_id, stage, start_ms, end_ms
    from aodemr_stages
    join members using (recording_id)
    where cohort_id in (select cohort_id from means)
)
from parts
order by cohort_id, condition, start_ms
