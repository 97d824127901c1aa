-- Mean amplitude at each site, over all who have it. One row per cohort, component, condition and site.
-- A contra-ipsi pair is placed at its left electrode.
-- @n_subjects People behind the value.
-- @sem_uv Standard error across people.
create or replace view cohort_topography as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, condition, site,
        avg(measures.mean_amplitude_uv) as mean_amplitude_uv
    from cohort_members as members
    join erp_measures as measures using (recording_id, component, paradigm)
    where measures.mean_amplitude_uv is not null
    group by all
),
places as (
    select channel, min(map_x) as map_x, min(map_y) as map_y from channels group by channel
)
select
    cohort_id, paradigm, task, subject_group, component, condition, site, map_x, map_y,
    count(*) as n_subjects,
    avg(people.mean_amplitude_uv) as mean_amplitude_uv,
    stddev_samp(people.mean_amplitude_uv) / sqrt(count(*)) as sem_uv
from people
left join places on places.channel = split_part(people.site, '/', 1)
group by all;
