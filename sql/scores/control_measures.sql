-- What local norms are made of. Each control counts once, by their first recording that is not
-- excluded, and only detected components give a peak or a latency.
-- One row per norm_id, component, measure and control.
create or replace view control_measures as
select setup_id, component, measure, measures.subject_id, value, available_at, norm_id, age
from compared_measures as measures
join recording_times using (recording_id)
join recording_ages using (recording_id)
anti join excluded_components using (recording_id, component)
semi join (select subject_id as control_id from subjects where is_control)
    on control_id = measures.subject_id
where value is not null and null_reason is null
qualify row_number() over (
    partition by norm_id, component, measure, measures.subject_id
    order by started_at, hours_since_injury, measures.session_id, recording_id
) = 1;
