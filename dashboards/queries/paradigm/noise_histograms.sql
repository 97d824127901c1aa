-- @title Noise across recordings
-- @caption SD in the average's baseline, and in the plus-minus average's window. No low-pass.
-- Twelve bins from zero, and an empty one that closes the outline.
with noise as (
    select
        cohort_id, component, position, condition,
        unnest(['baseline', 'window']) as part, unnest([baseline_sd_uv, window_sd_uv]) as sd_uv
    from cohort_members
    join noise_metrics using (recording_id, component, paradigm)
    join cohort_components using (cohort_id, component)
    where paradigm = $paradigm and not is_lowpassed
),
sized as (
    select *, 1.001 * max(sd_uv) over (partition by component) / 12 as width
    from noise
    where sd_uv > 0
)
select
    cohort_id, component || ', ' || part as panel, condition, bin * width as low,
    count(*) filter (floor(sd_uv / width) = bin) as value
from sized, range(13) as bins (bin)
group by cohort_id, component, position, part, condition, bin, width
order by position, panel, cohort_id, condition, bin
