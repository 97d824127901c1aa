-- Mean waves across people at every site. One row per cohort, component, condition, site and time.
-- @n_subjects People behind the value.
-- @amplitude_uv Mean of the people's averages.
create or replace view grand_average_sites as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, condition, site, time_ms, avg(samples.amplitude_uv) as own_uv
    from cohort_members as members
    join waveform_samples as samples using (recording_id, component, paradigm)
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, condition, site, time_ms,
    count(*) as n_subjects,
    avg(own_uv) as amplitude_uv
from people
group by all;
