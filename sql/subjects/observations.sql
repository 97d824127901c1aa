-- What was charted at a time of its own, such as sedation, temperature or a biomarker. Outcomes and
-- withdrawal of treatment are never here. One row per subject, name and time. A later import
-- corrects the same time alone; an empty cell withdraws only what the same file said before.
-- @observed_at When it was observed. A date with no clock counts from the end of that day.
-- @name The imported column, or the name in a long sheet, in lower case.
-- @numeric_value The value, if it is a number.
-- @hours_since_injury From the imported injury time; NULL without one.
create or replace view observations as
-- No two rows tie, and DuckDB 1.5 fails on this view if it says row_number() for rank().
with latest_per_source as (
    select subject_id, observed_at, attribute, value, source, is_unknown, is_automatic, import_number
    from subject_imports
    where observed_at is not null and not is_outcome
    qualify rank() over (
        partition by subject_id, attribute, observed_at, source order by import_number desc
    ) = 1
),
latest as (
    select subject_id, observed_at, attribute, value, source, is_unknown
    from latest_per_source
    where value is not null
    qualify rank() over (
        partition by subject_id, attribute, observed_at
        order by is_automatic, import_number desc, source
    ) = 1
)
select
    subject_id,
    observed_at,
    attribute as name,
    value,
    try_cast(value as double) as numeric_value,
    (unix_s(observed_at) - unix_s(subjects.injury_at)) / 3600 as hours_since_injury,
    source
from latest
left join subjects using (subject_id)
where is_unknown is not true and attribute not in (select outcome from outcomes);
