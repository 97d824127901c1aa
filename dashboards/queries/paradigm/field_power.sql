with people as (
    select cohort_id, subject_id, condition, time_ms, stage, start_ms, end_ms, avg(gfp_uv) as gfp_uv
    from gfp_samples
    join passing_members using (recording_id, paradigm)
    where paradigm = $paradigm
    group by all
)
select
    cohort_id, condition, time_ms, stage, start_ms, end_ms,
    avg(gfp_uv) as value,
    stddev_samp(gfp_uv) / sqrt(count(*)) as error
from people
group by all
order by cohort_id, condition, time_ms
