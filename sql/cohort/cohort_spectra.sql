-- Mean amplitude spectrum at the primary site. As in ERP CORE, no one is excluded.
-- One row per cohort, component and frequency.
-- @frequency_hz The frequency.
-- @amplitude_uv Mean amplitude across people.
-- @n_subjects People behind the value.
create or replace view cohort_spectra as
with points as (
    select
        recording_id, paradigm, component, site,
        round(start_hz + step_hz * unnest(range(len(amplitude_uv))), 3) as frequency_hz,
        unnest(amplitude_uv) as amplitude_uv
    from spectra
),
people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, site, frequency_hz, avg(points.amplitude_uv) as amplitude_uv
    from cohort_recordings as members
    join points using (recording_id, paradigm)
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, site, frequency_hz,
    count(*) as n_subjects,
    avg(people.amplitude_uv) as amplitude_uv
from people
group by all;
