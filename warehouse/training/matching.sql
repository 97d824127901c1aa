-- known
-- The features that can be asked for, given the one row of `options`.
create temp view known_features as
select feature, count(text_value) > 0 as is_text, true as is_default
from feature_values
where variant is not distinct from (select variant from options)
group by feature
union all
select feature, count(text_value) > 0, bool_and(is_default) from subject_features group by feature
union all
select 'subject__hours_since_injury', false, true
where exists (from subjects where injury_at is not null)
    and not exists (from subject_features where feature = 'subject__hours_since_injury');

-- matched
-- Gives `matches`, the recordings that each row of `labels` uses, and `cells`, their values.
create temp table wanted as select unnest(features) as feature from options;

-- With no EEG feature wanted, a row still says which recording was the latest.
create temp table candidates as
select *, kind = 'background' as is_monitoring
from recording_times
where variant is not distinct from (select variant from options)
    and (
        recording_id in (select recording_id from feature_values semi join wanted using (feature))
        or not exists (from wanted where not starts_with(feature, 'subject__'))
    );

-- A recording counts once it has ended. Monitoring also counts while it runs, up to `end_s`, and
-- its QC status is then not yet known.
create temp table matches as
with moments as (
    select recording_id, available_at, null::double as end_s
    from candidates
    join recording_qc using (recording_id)
    where list_contains((select qc_statuses from options), qc_status)
    union all
    select distinct recording_id, to_timestamp(epoch(started_at) + end_s), end_s
    from candidates
    join background_history using (recording_id)
)
select
    row_index, recording_id, session_id, recorded_at, moments.available_at, end_s,
    -- Monitoring is as old as its latest five minutes.
    hours_since_injury + case
        when is_monitoring
        then greatest(epoch(moments.available_at) - epoch(started_at) - 300, 0) / 3600
        else 0
    end as hours_since_injury
from labels
join candidates using (subject_id)
join moments using (recording_id)
where moments.available_at <= as_of
    and (end_s is null or as_of < candidates.available_at)
    and coalesce(
        epoch(as_of) - epoch(case when is_monitoring then moments.available_at else started_at end)
            <= 86400 * (select max_age_days from options),
        true
    )
qualify row_number() over (
    partition by row_index, paradigm, task order by moments.available_at desc, session_id desc
) = 1;

-- One norm for everyone: all the controls who had been recorded by the last as_of. A saved set
-- brings this table with it, and so needs none of the controls.
create temp table if not exists norms as
select
    setup_id, component, measure,
    avg(value order by value) as mean, stddev_samp(value order by value) as sd
from control_measures
where measure = 'mean_amplitude_uv' and available_at <= (select max(as_of) from labels)
group by all
having count(*) >= 3 and sd > 1e-4;

create temp table local_scores as
select
    recording_id,
    feature_name(feature_prefix, component || ' local', 'z_score') as feature,
    (value - mean) / sd as value,
    component,
    null_reason
from compared_measures
join recording_setups using (recording_id, setup_id)
left join norms using (setup_id, component, measure)
where measure = 'mean_amplitude_uv';

create temp view cells as
with ended as (
    select recording_id, feature, value, text_value, component, null_reason as reason
    from feature_values
    where source_table <> 'local_normative_scores'
    union all
    select recording_id, feature, value, null, component,
        coalesce(null_reason, 'everyone is scored against one norm, with no control left out')
    from local_scores
),
filtered as (
    select recording_id, component
    from component_qc
    where not list_contains((select component_statuses from options), qc_status)
),
latest as (
    from matches
    qualify row_number() over (partition by row_index order by available_at desc, recording_id) = 1
)
select row_index, feature, value, text_value, reason
from matches
join ended using (recording_id)
anti join filtered using (recording_id, component)
where end_s is null
union all
select row_index, feature_name(feature_prefix, qualifier, source_column), value, text_value, null
from matches
join background_history using (recording_id, end_s)
join recording_setups using (recording_id)
union all
select row_index, feature, value, text_value, null
from matches
join feature_values using (recording_id)
where end_s is not null and source_column in ('setup', 'montage')
    and source_table <> 'plugin_features'
union all
select row_index, 'subject__hours_since_injury', hours_since_injury, null, null
from latest
where not exists (from subject_features where feature = 'subject__hours_since_injury')
union all
-- A session's own value counts only for a row whose latest recording is of that session.
(
    select row_index, feature, value, as_imported, null
    from labels
    join subject_features as own using (subject_id)
    left join latest using (row_index)
    where own.session_id is null or own.session_id = latest.session_id
    qualify row_number() over (partition by row_index, feature order by own.session_id nulls last) = 1
);

-- These tell apart the rows of a paradigm whose recordings were not all made alike.
create temp view mixed_setups as
select feature_name(feature_prefix, '', 'setup') as feature, list(distinct setup) as setups
from matches
join recording_setups using (recording_id)
where feature_prefix || '__' in (select regexp_extract(feature, '.*__') from wanted)
group by feature_prefix
having count(distinct setup) > 1;
