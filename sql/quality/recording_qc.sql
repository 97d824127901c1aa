-- The verdict on each recording's data, whatever its response. One row per recording.
-- @qc_status pass, warn, or fail if any component is excluded.
-- @reasons The findings in plain words, worst first; a pass has at most notes.
-- @excluded_components The components that cohort results leave out.
create or replace view recording_qc as
with merged as (
    select
        recording_id,
        severity,
        coalesce(string_agg(component, ', ' order by component) || ': ', '') || sentence as finding
    from findings
    group by recording_id, severity, sentence
),
verdicts as (
    select
        recording_id,
        min(severity) filter (severity <> 'note') as qc_status,
        string_agg(finding, '; ' order by severity = 'note', severity, finding) as reasons
    from merged
    group by recording_id
),
exclusions as (
    select recording_id, list(component order by component) as excluded_components
    from excluded_components
    group by recording_id
)
select
    recording_id,
    recordings.subject_id,
    recordings.session_id,
    recordings.paradigm,
    coalesce(verdicts.qc_status, 'pass') as qc_status,
    verdicts.reasons,
    coalesce(exclusions.excluded_components, []) as excluded_components,
    recordings.variant
from recordings
left join verdicts using (recording_id)
left join exclusions using (recording_id);
