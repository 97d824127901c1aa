-- Change from a person's previous session of the same task and settings, in order of time (and of
-- session_id where the time is unknown). One row per later recording, component and measure.
-- @previous_session_id The session compared with.
-- @previous_value The measure then.
-- @days_between Time between the two.
-- @change The value minus the previous one.
-- @change_sme Measurement error of the change: the root sum of squares of the two SMEs.
-- @change_z The change over its error; it leaves out true day-to-day variation.
create or replace view session_changes as
select
    measures.recording_id,
    measures.subject_id,
    measures.session_id,
    measures.paradigm,
    times.task,
    measures.component,
    measures.measure,
    measures.value,
    lag(measures.session_id) over sessions as previous_session_id,
    lag(measures.value) over sessions as previous_value,
    (epoch(times.available_at) - epoch(lag(times.available_at) over sessions)) / 86400
        as days_between,
    measures.value - previous_value as change,
    sqrt(pow(measures.sme, 2) + pow(lag(measures.sme) over sessions, 2)) as change_sme,
    change / nullif(change_sme, 0) as change_z
from scored_measures as measures
join recording_times as times using (recording_id)
join recordings using (recording_id)
window sessions as (
    partition by measures.subject_id, times.task, recordings.settings_id, component, measure
    order by times.available_at, measures.session_id
)
qualify previous_session_id is not null;
