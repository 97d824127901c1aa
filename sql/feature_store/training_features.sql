-- The features that only training sets have, since they depend on a row's time or on the person.
-- One row per feature.
-- @feature Its name.
-- @meaning The feature in words.
-- @is_text Whether it holds text.
-- @is_default False if it may have been learnt after a row's time, and must be named in full.
-- @n_subjects People who have a value.
create or replace view training_features as
with observed as (
    select 'observed__' || slug(name) as feature, min(name) as name,
        bool_or(numeric_value is null) as is_text, count(distinct subject_id) as n_subjects
    from observations
    group by 1
),
prefixes as (
    select feature_prefix, min(paradigm) as paradigm, min(variant) as variant,
        count(distinct subject_id) as n_subjects
    from recording_setups
    group by feature_prefix
)
select
    feature,
    'The imported attribute ' || substr(feature, 10) || '.' as meaning,
    count(text_value) > 0 as is_text,
    bool_and(is_default) as is_default,
    count(distinct subject_id) as n_subjects,
    'subject_attributes' as source_table,
    substr(feature, 10) as source_column,
    null::varchar as paradigm,
    null::varchar as variant
from subject_features
group by feature
union all
select 'subject__hours_since_injury', 'From the injury to the latest recording that a row uses.',
    false, true, count(distinct subject_id), 'recording_times', 'hours_since_injury', null, null
from (
    select subject_id from subjects where injury_at is not null
    union all
    select subject_id from recordings where since_injury_s is not null
)
having count(*) > 0
    and not exists (from subject_features where feature = 'subject__hours_since_injury')
union all
select feature, 'The latest ' || name || ' that was observed by a row''s time.', is_text, true,
    n_subjects, 'observations', name, null, null
from observed
union all
select feature || '_age_hours', 'Hours from the latest ' || name || ' to a row''s time.', false, true,
    n_subjects, 'observations', 'observed_at', null, null
from observed
where feature || '_age_hours' not in (select feature from observed)
union all
select feature_prefix || '__age_hours',
    paradigm || ': Hours from the end of the signal that a row uses to the row''s time.', false, true,
    n_subjects, 'recording_times', 'available_at', paradigm, variant
from prefixes
union all
select
    feature_name(feature_prefix, 'recent', source_column),
    min(own.paradigm) || ', pooled over a set''s last hours: ' || coalesce(min(meaning), ''),
    count(text_value) > 0, true, count(distinct own.subject_id), 'background_eeg', source_column,
    min(own.paradigm), min(own.variant)
from feature_values as own
join recording_setups using (recording_id)
semi join (from recordings where kind = 'background') using (recording_id)
left join column_catalog on table_name = source_table and column_name = source_column
where source_table = 'background_eeg' and source_column <> 'montage'
group by feature_prefix, source_column;
