-- The components that fail a rule. They stay in every table, and cohort results leave them out.
create or replace view excluded_components as
select distinct
    components.recording_id,
    components.subject_id,
    components.session_id,
    components.paradigm,
    components.component
from components
join findings using (recording_id)
where findings.severity = 'fail'
    and coalesce(findings.component, components.component) = components.component;
