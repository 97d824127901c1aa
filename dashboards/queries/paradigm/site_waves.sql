-- @title Grand averages at all sites
-- @caption From the front of the head to the back, on one scale. Positive is up.
with samples as (
    select
        cohort_id, members.subject_id, component, position, condition, waves.site, step, map_x, map_y,
        round(time_ms + step * unnest(range(len(samples))), 2) as at_ms, unnest(samples) as value
    from coarse_waves as waves
    join leading_components using (recording_id, component, paradigm)
    join cohort_members as members using (recording_id, component, paradigm)
    anti join subsets using (recording_id, component, condition)
    left join places on places.recording_id = waves.recording_id and channel = electrode(waves.site)
    where paradigm = $paradigm
),
people as (
    select * exclude (map_x, map_y, value), min(map_x) as x, min(map_y) as y, avg(value) as own_uv
    from samples
    group by all
),
means as (
    select * exclude (subject_id, x, y, own_uv), min(x) as x, min(y) as y, avg(own_uv) as mean_uv
    from people
    group by all
),
waves as (
    select
        * exclude (at_ms, x, y, mean_uv), min(x) as x, min(y) as y, min(at_ms) as time_ms,
        list(mean_uv order by at_ms) as samples
    from means
    group by all
),
sized as (
    select
        *,
        max(largest(samples)) over (partition by component) as reach,
        round(min(y) over (partition by site), 1) as row,
        min(x) over (partition by site) as "column",
        step * len(samples) as length_ms
    from waves
)
select
    cohort_id, component || ' epochs' as panel, site as label, condition, time_ms, step, reach,
    length_ms, -time_ms / length_ms as zero, series(samples, 2) as "value[]",
    dense_rank() over (partition by component order by row desc, "column", site) - 1 as cell,
    grid_note(reach, time_ms - step / 2, length_ms) as note
from sized
order by position, cohort_id, cell, condition
