-- Outcomes such as CPC, GOSE and withdrawal of treatment. No feature or score reads this view.
-- One row per subject, session and outcome.
-- @outcome The imported column, in lower case.
-- @numeric_value The value, if it is a number and is not unknown.
create or replace view outcomes as
select
    subject_id,
    session_id,
    attribute as outcome,
    value,
    case when not is_unknown then try_cast(value as double) end as numeric_value,
    source,
    is_unknown
from subject_facts
where is_outcome;
