-- @title Grand averages at all sites
-- @caption From the front of the head to the back, on one scale. Positive is up. Every site has the
-- @caption same n people.
with samples as (
    select
        cohort_id, members.subject_id, component, position, condition, waves.site, step, map_x, map_y,
        round(time_ms + step * unnest(range(len(samples))), 2) as at_ms, unnest(samples) as value
    from coarse_waves as waves
    join leading_components using (recording_id, component, paradigm)
    join cohort_members as members using (recording_id, component, paradigm)
    join cohort_montages using (cohort_id, recording_id)
    anti join subsets using (recording_id, component, condition)
    left join places on places.recording_id = waves.recording_id and channel = electrode(waves.site)
    where paradigm = $paradigm and list_has_all(sites, regexp_split_to_array(waves.site, '[+/]'))
),
people as (
    select * exclude (map_x, map_y, value), min(map_x) as x, min(map_y) as y, avg(value) as own_uv
    from samples
    group by all
),
means as (
    select
        * exclude (subject_id, x, y, own_uv), min(x) as x, min(y) as y, avg(own_uv) as mean_uv,
        count(*) as n
    from people
    group by all
),
waves as (
    select
        * exclude (at_ms, x, y, mean_uv, n), min(x) as x, min(y) as y, min(at_ms) as time_ms,
        max(n) as n_subjects, list(mean_uv order by at_ms) as samples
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
    length_ms, -time_ms / length_ms as zero, series(samples, 2) as "value[]", n_subjects,
    dense_rank() over (partition by component order by row desc, "column", site) - 1 as cell,
    grid_note(reach, time_ms - step / 2, length_ms) as note
from sized
order by position, cohort_id, cell, condition
