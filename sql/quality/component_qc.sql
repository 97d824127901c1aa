-- The verdict on each component's data, from its own findings and those of the whole recording.
-- One row per recording and component.
-- @qc_status pass, warn, or fail if cohort results leave the component out.
-- @reasons The warnings and failures, in plain words.
create or replace view component_qc as
select
    components.recording_id,
    components.subject_id,
    components.session_id,
    components.paradigm,
    components.component,
    coalesce(min(findings.severity), 'pass') as qc_status,
    string_agg(findings.sentence, '; ' order by findings.severity, findings.sentence) as reasons,
    components.variant
from components
left join findings
    on findings.recording_id = components.recording_id
    and findings.severity <> 'note'
    and coalesce(findings.component, components.component) = components.component
group by all;
