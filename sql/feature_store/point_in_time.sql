-- For each row of `label_table` (row_index, subject_id, as_of), the subject's latest recording of
-- each paradigm and task that had ended by as_of, among those with a wanted feature and QC status.
create or replace macro point_in_time(label_table, wanted_features, qc_statuses, max_age_days)
as table
select
    labels.row_index,
    times.recording_id,
    times.session_id,
    times.recorded_at,
    times.available_at
from query_table(label_table) as labels
join recording_times as times using (subject_id)
join recording_qc as qc using (recording_id)
semi join (
    select recording_id from feature_values where feature in (select unnest(wanted_features))
) using (recording_id)
where times.available_at <= labels.as_of
    and list_contains(qc_statuses, qc.qc_status)
    and coalesce(
        epoch(labels.as_of) - epoch(coalesce(times.recorded_at, times.available_at))
        <= 86400 * max_age_days::double,
        true
    )
qualify row_number() over (
    partition by labels.row_index, times.paradigm, times.task, times.variant
    order by times.available_at desc, times.session_id desc
) = 1;
