-- @title Noise across recordings
-- @caption SD in the average's baseline, and in the plus-minus average's window, in bins of 0.4 µV.
-- @caption No low-pass.
with noise as (
    select
        cohort_id, component, position, condition,
        unnest(['baseline', 'window']) as part, unnest([baseline_sd_uv, window_sd_uv]) as sd_uv
    from cohort_members
    join noise_metrics using (recording_id, component, paradigm)
    join cohort_components using (cohort_id, component)
    where paradigm = $paradigm and not is_lowpassed
),
counts as (
    select * exclude (sd_uv), floor(sd_uv / 0.4)::int as bin, count(*) as n
    from noise
    where sd_uv > 0
    group by all
),
-- Every bin from zero, and an empty one that closes the outline.
bins as (
    select distinct
        * exclude (bin, n), unnest(range(max(bin) over (partition by component) + 2)) as bin
    from counts
)
select
    cohort_id, component || ', ' || part as panel, condition, round(bin * 0.4::double, 1) as low,
    coalesce(n, 0) as value
from bins
left join counts using (cohort_id, component, position, condition, part, bin)
order by position, panel, cohort_id, condition, bin
