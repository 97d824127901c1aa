-- How old the person was at each recording. One row per recording.
-- @age Age in years: the session's own, else the person's; NULL if neither was imported.
create or replace view recording_ages as
with session_ages as (
    select subject_id, session_id, numeric_value from subject_attributes where attribute = 'age'
)
select recording_id, coalesce(session_ages.numeric_value, subjects.age) as age
from recordings
join subjects using (subject_id)
left join session_ages using (subject_id, session_id);
