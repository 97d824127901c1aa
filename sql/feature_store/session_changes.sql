-- Change from a person's last measured session of the same setup, in order of time (and of
-- session_id where the time is unknown). One row per later recording, component and measure.
-- @previous_session_id The session compared with.
-- @previous_value The measure then.
-- @days_between Time between the two.
-- @change The value minus the previous one. A peak or a latency has one only between sessions in which its component was detected.
-- @change_sme Measurement error of the change: the root sum of squares of the two SMEs.
-- @change_z The change over its error; it leaves out true day-to-day variation.
-- @previous_recording_id The recording compared with.
-- @exceeds_error Whether change_z lies beyond ±1.96; NULL unless the component was detected in one session and assessable in both.
-- @null_reason Why there is no change.
create or replace view session_changes as
with paired as (
    select
        measures.*,
        started_at,
        hours_since_injury,
        verdict,
        lag(
            case when value is not null and measures.null_reason is null then {
                'recording_id': recording_id, 'session_id': measures.session_id, 'value': value,
                'sme': sme, 'at': started_at, 'hours': hours_since_injury, 'verdict': verdict
            } end ignore nulls
        ) over (
            partition by measures.subject_id, setup_id, component, measure
            order by started_at, hours_since_injury, measures.session_id
        ) as previous
    from compared_measures as measures
    join recording_times using (recording_id)
    left join detections using (recording_id, component)
)
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    task,
    component,
    measure,
    value,
    previous.session_id as previous_session_id,
    previous.value as previous_value,
    coalesce(
        (unix_s(started_at) - unix_s(previous['at'])) / 86400,
        (hours_since_injury - previous['hours']) / 24
    ) as days_between,
    case when null_reason is null then value - previous.value end as change,
    case when change is not null then sqrt(pow(sme, 2) + pow(previous.sme, 2)) end as change_sme,
    change / nullif(change_sme, 0) as change_z,
    variant,
    previous.recording_id as previous_recording_id,
    case
        when 'detected' in (verdict, previous.verdict)
            and 'not_assessable' not in (verdict, previous.verdict)
        then abs(change_z) > 1.96
    end as exceeds_error,
    null_reason
from paired
where previous is not null;
