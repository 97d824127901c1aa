-- What each feature is. One row per feature. Those that start with subject__ or observed__ are of
-- people, have no paradigm, and are in training sets but not in feature_matrix.
-- @meaning The feature in words.
-- @is_text Whether it is in text_value rather than in value.
-- @n_recordings Recordings of the feature's paradigm and task that have a value.
-- @coverage Their share of that paradigm and task's usable recordings; or the share of people.
-- @algorithm_version Oldest version of the algorithms among them.
-- @keywords Other words that people use for it, which searches also match.
create or replace view feature_catalog as
with features as (
    select
        feature,
        min(features.paradigm) as paradigm,
        min(features.task) as task,
        min(features.variant) as variant,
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
    select paradigm, task, coalesce(variant, '') as own, count(*) as n
    from recordings
    where status = 'ok'
    group by all
),
plugins as (
    select name, min(meaning) as meaning from plugin_features group by name
)
select
    features.feature,
    features.paradigm,
    features.task,
    concat_ws(', ', features.paradigm, 'variant ' || features.variant, nullif(features.qualifier, ''))
        || case when features.source_table like '%scores' then ' (mean amplitude)' else '' end
        || ': ' || coalesce(columns.meaning, plugins.meaning) as meaning,
    columns.unit,
    coalesce(
        columns.source,
        case
            when features.source_table like '%scores'
            then 'Crawford and Howell (1998)'
            when features.source_table = 'plugin_features' then 'a plugin'
            else 'evokedb'
        end
    ) as source,
    features.is_text,
    features.n_recordings,
    features.n_recordings / totals.n as coverage,
    features.algorithm_version,
    features.source_table,
    features.source_column,
    keywords(features.feature) as keywords,
    features.variant
from features
left join totals
    on totals.paradigm = features.paradigm
    and totals.task = features.task
    and totals.own = coalesce(features.variant, '')
left join plugins
    on features.source_table = 'plugin_features' and plugins.name = features.source_column
left join column_catalog as columns
    on columns.table_name = features.source_table
    and columns.column_name = features.source_column
    and features.source_table <> 'plugin_features'
union all by name
select feature, meaning, 'imported' as source, is_text,
    n_subjects / (select count(*) from subjects) as coverage, source_table, source_column
from training_features
where paradigm is null;
