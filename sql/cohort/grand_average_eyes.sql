-- Mean eye channels across the people of a grand average, before and after ocular correction.
-- One row per cohort, eye channel, condition and time. Stand-ins are averaged apart.
-- @n_subjects People behind the value.
-- @before_uv Mean of the people's averages, before ocular correction.
-- @after_uv The same after it.
create or replace view grand_average_eyes as
with samples as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        channel, is_stand_in, condition,
        round(start_ms + unnest(range(len(before_uv))) * 1000 / eyes.rate_hz, 3) as time_ms,
        unnest(before_uv) as own_before_uv,
        unnest(after_uv) as own_after_uv
    from cohort_recordings as members
    join eye_waveforms as eyes using (recording_id)
    semi join (
        select recording_id
        from components
        anti join excluded_components using (recording_id, component)
        where epoch_set = 'main'
    ) as included using (recording_id)
),
people as (
    select
        * exclude (own_before_uv, own_after_uv),
        avg(own_before_uv) as person_before_uv,
        avg(own_after_uv) as person_after_uv
    from samples
    group by all
)
select
    cohort_id, paradigm, task, subject_group, channel, is_stand_in, condition, time_ms,
    count(*) as n_subjects,
    avg(person_before_uv) as before_uv,
    avg(person_after_uv) as after_uv
from people
group by all;
