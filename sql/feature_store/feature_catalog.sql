-- What each feature is. One row per feature.
-- @meaning The feature in words.
-- @is_text Whether it is in text_value rather than in value.
-- @n_recordings Recordings of the feature's paradigm and task that have a value.
-- @coverage Their share of that paradigm and task's usable recordings.
-- @algorithm_version Oldest version of the algorithms among them.
create or replace view feature_catalog as
with features as (
    select
        feature,
        min(features.paradigm) as paradigm,
        min(features.task) as task,
        min(qualifier) as qualifier,
        min(source_table) as source_table,
        min(source_column) as source_column,
        count(value) + count(text_value) as n_recordings,
        count(text_value) > 0 as is_text,
        min(recordings.algorithm_version) as algorithm_version
    from feature_values as features
    join recordings using (recording_id)
    group by feature
),
totals as (
    select paradigm, task, count(*) as n from recordings where status = 'ok' group by all
)
select
    features.feature,
    paradigm,
    task,
    concat_ws(', ', paradigm, nullif(features.qualifier, ''))
        || case when features.source_table like '%scores' then ' (mean amplitude)' else '' end
        || ': ' || columns.meaning as meaning,
    columns.unit,
    coalesce(
        columns.source,
        case
            when features.source_table like '%scores'
            then 'Crawford and Howell (1998)'
            else 'evokedb'
        end
    ) as source,
    features.is_text,
    features.n_recordings,
    features.n_recordings / totals.n as coverage,
    features.algorithm_version,
    features.source_table,
    features.source_column
from features
left join totals using (paradigm, task)
left join column_catalog as columns
    on columns.table_name = features.source_table and columns.column_name = features.source_column;
