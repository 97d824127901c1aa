-- Mean amplitudes for scalp maps. Unlike in cohort_topography, every site has the same people: those
-- of cohort_montages. One row per cohort, component, condition and site with a known position.
-- A contra-ipsi pair is placed at its left electrode.
-- @n_subjects People behind the value.
create or replace view cohort_maps as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, condition, site,
        avg(map_x) as own_x, avg(map_y) as own_y, avg(measures.mean_amplitude_uv) as own_uv
    from cohort_members as members
    join cohort_montages using (cohort_id, recording_id)
    join erp_measures as measures using (recording_id, component, paradigm)
    left join channels
        on channels.recording_id = members.recording_id and channel = split_part(site, '/', 1)
    where measures.mean_amplitude_uv is not null and list_has_all(sites, string_split(site, '/'))
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, condition, site,
    avg(own_x) as map_x, avg(own_y) as map_y,
    count(*) as n_subjects,
    avg(own_uv) as mean_amplitude_uv
from people
group by all
having count(own_x) > 0;
