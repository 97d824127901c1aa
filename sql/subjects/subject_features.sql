-- Imported attributes as the features of a training set. Outcomes are never among them.
-- One row per subject, session (NULL for the person as a whole) and feature.
-- @feature Its name.
-- @value The value, if the attribute holds only numbers.
-- @text_value The value, otherwise.
-- @is_default False if it may have been learnt after the recording: it must then be named in full.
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
    regexp_matches(
        attribute,
        '(^|_)(age|sex|gender|hand|handedness|education|height|weight|bmi|site|cent(re|er)'
        || '|a?etiology|cause|mechanism|injury_type|rhythm|shockable|witnessed|bystander|rosc'
        || '|sedat(ed|ion)|admission|admit|arrival|initial|baseline|premorbid|pre_?injury)(_|$)'
    ) and not regexp_matches(
        attribute, 'discharge|follow|final|last|death|stay|duration|total|days|weeks|months?|complete'
    ) as is_default
from typed;
