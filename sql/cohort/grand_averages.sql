-- Mean waves across people, at the primary site. One row per cohort, component, condition and time.
-- @n_subjects People behind the value.
-- @amplitude_uv Mean of the people's averages.
-- @lowpassed_uv Mean of their low-passed averages.
-- @sem_uv Standard error of amplitude_uv across people.
-- @lowpassed_sem_uv Standard error of lowpassed_uv across people.
-- @noise_sd_uv Noise by time point: SD across people of the low-passed plus-minus average.
create or replace view grand_averages as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, condition, site, time_ms,
        avg(samples.amplitude_uv) as amplitude_uv,
        avg(samples.lowpassed_uv) as lowpassed_uv,
        avg(samples.plus_minus_uv) as plus_minus_uv
    from cohort_members as members
    join waveform_samples as samples using (recording_id, component, paradigm)
    where samples.is_primary_site
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, condition, site, time_ms,
    count(*) as n_subjects,
    avg(people.amplitude_uv) as amplitude_uv,
    stddev_samp(people.amplitude_uv) / sqrt(count(*)) as sem_uv,
    avg(people.lowpassed_uv) as lowpassed_uv,
    stddev_samp(people.lowpassed_uv) / sqrt(count(*)) as lowpassed_sem_uv,
    stddev_samp(people.plus_minus_uv) as noise_sd_uv
from people
group by all;
