-- Everything imported about people, except outcomes and codes for unknown values.
-- One row per subject, session and attribute.
-- @numeric_value The value, if it is a number.
create or replace view subject_attributes as
select subject_id, session_id, attribute, value, try_cast(value as double) as numeric_value, source
from subject_facts
where not is_outcome and not is_unknown and subject_id <> '';
