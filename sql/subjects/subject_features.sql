-- Imported attributes as the features of a training set. Outcomes are never among them.
-- One row per subject, session (NULL for the person as a whole) and feature.
-- @feature Its name.
-- @value The value, if the attribute holds only numbers.
-- @text_value The value, otherwise.
-- @is_default False if it may have been learnt after the recording: it must then be named in full.
-- @as_imported The value as text, whatever other people's values are.
create or replace view subject_features as
with typed as (
    select
        *,
        attribute = 'age' or bool_and(numeric_value is not null) over (partition by attribute)
            as is_number
    from subject_attributes
    where attribute not in ('injury_at', 'acq_time')
)
select
    subject_id,
    session_id,
    'subject__' || slug(attribute) as feature,
    case when is_number then numeric_value end as value,
    case when not is_number then typed.value end as text_value,
    regexp_full_match(
        attribute,
        '(age|sex|gender|hand|handedness|(years_of_)?education|height|weight|bmi|(study_)?site'
        || '|cent(re|er)|a?etiology|(cause|mechanism|type)_of_(injury|arrest)|cause|mechanism'
        || '|injury_(type|cause|mechanism)|(first_|shockable_)?rhythm|shockable|witnessed(_arrest)?'
        || '|bystander(_cpr)?|(time_to_)?rosc|ohca|ttm'
        || '|sedat(ed|ion))(_(kg|cm|m|min|minutes|years))?'
        || '|(admission|admit|arrival|initial|baseline|pre_?(morbid|injury|arrest|stroke))_.+'
        || '|.+_(at|on)_(admission|arrival|baseline|injury|scene)'
        || '|[a-z0-9]+_(admission|arrival|baseline|initial)'
    ) and not regexp_matches(
        attribute,
        '^re_|rehab|discharge|follow|final|last|death|stay|duration|total|days|weeks|months?|complete'
    ) as is_default,
    typed.value as as_imported
from typed;
