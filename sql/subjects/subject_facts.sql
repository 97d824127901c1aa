-- What is now known about each person, outcomes included. One row per subject, session (NULL for
-- the person as a whole) and attribute. A team's import overrules BIDS tables, and a later import
-- an earlier one; an empty cell withdraws only what the same file said before.
-- Observations are not facts about a person, and have their own view.
create or replace view subject_facts as
with latest_per_source as (
    select subject_id, session_id, attribute, value, source, is_automatic, import_number,
        coalesce(is_unknown, false) as is_unknown,
        bool_or(is_outcome) over (partition by attribute) as is_outcome
    from subject_imports
    where observed_at is null or is_outcome
    qualify row_number() over (
        partition by subject_id, session_id, attribute, source order by import_number desc
    ) = 1
)
select subject_id, session_id, attribute, value, is_outcome, source, is_unknown
from latest_per_source
where value is not null
qualify row_number() over (
    partition by subject_id, session_id, attribute
    order by is_automatic, import_number desc, source
) = 1;
