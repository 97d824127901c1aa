-- One row per person who has a recording or was imported.
-- @subject_group The imported group.
-- @is_control Whether the group is the one marked as controls; by default, (healthy) control(s).
-- @age Age in years.
-- @sex Sex, as imported.
-- @injury_at When the injury happened.
-- @n_recordings Recordings with the status ok, not counting variants.
-- @site The hospital or centre, as imported.
-- !shared true
create or replace table subjects as
with control_group as (
    select max(lower(value)) as name from subject_facts where subject_id = ''
),
first_values as (
    select subject_id, attribute, first(value order by session_id nulls first) as value
    from subject_attributes
    group by subject_id, attribute
),
described as (
    select
        subject_id,
        max(value) filter (attribute = 'group') as subject_group,
        try_cast(max(value) filter (attribute = 'age') as double) as age,
        coalesce(max(value) filter (attribute = 'sex'), max(value) filter (attribute = 'gender'))
            as sex,
        try_cast(max(value) filter (attribute = 'injury_at') as timestamptz) as injury_at,
        -- Earlier releases stored the site under its column's own name.
        first(value order by attribute <> 'site', attribute) filter (
            attribute in ('site', 'study_site', 'hospital', 'centre', 'center', 'data_access_group')
        ) as site
    from first_values
    group by subject_id
),
recorded as (
    select subject_id, count(*) filter (status = 'ok' and variant is null) as n_recordings
    from recordings
    group by subject_id
)
select
    subject_id,
    described.subject_group,
    coalesce(
        lower(described.subject_group) = control_group.name,
        regexp_full_match(lower(described.subject_group), '(healthy[ _-]?)?controls?'),
        false
    ) as is_control,
    described.age,
    described.sex,
    described.injury_at,
    coalesce(recorded.n_recordings, 0) as n_recordings,
    described.site
from recorded
full join described using (subject_id)
cross join control_group;
