-- Every feature of every usable recording. One row per recording and feature.
-- A name is <paradigm>[_<task>]__<qualifier>_<column>; the task is left out if the paradigm's name
-- ends with it. No other recording can change a name.
-- @feature The feature's name, which is also its column in feature_matrix.
create or replace table feature_values as
with features as (
    select * from component_features
    union all
    select * from recording_features
),
prefixed as (
    select
        recording_id, subject_id, session_id, paradigm, task,
        slug(paradigm) || case
            when ends_with('_' || slug(paradigm), '_' || slug(task))
            then ''
            else '_' || slug(task)
        end
            as prefix
    from recordings
    where status = 'ok'
)
select
    recording_id,
    prefixed.subject_id,
    prefixed.session_id,
    prefixed.paradigm,
    prefixed.task,
    prefixed.prefix || '__' || slug(features.qualifier || ' ' || features.source_column) as feature,
    features.value,
    features.text_value,
    features.qualifier,
    features.source_table,
    features.source_column
from features
join prefixed using (recording_id);
