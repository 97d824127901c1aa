-- The rows of `findings`, with `rule` for the code and `finding` for the sentence.
create or replace view qc_findings as
select
    recording_id, subject_id, session_id, paradigm, component, severity, code as rule,
    sentence as finding
from findings;
