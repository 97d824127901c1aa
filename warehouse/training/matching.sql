-- known
-- The features that can be asked for, given the one row of `options` and the rows of `labels`.

-- Someone whose recordings have no dates lives on another clock, which starts at the injury.
create temp table moments as
select row_index, subject_id, as_of, as_of is not null as is_dated,
    coalesce(unix_s(as_of), 3600 * hours_after_injury) as at_s
from labels;

create temp table last_observations as
select row_index, 'observed__' || slug(name) as feature, numeric_value, value,
    (at_s - unix_s(observed_at)) / 3600 as age_hours
from moments
join observations using (subject_id)
where observed_at <= as_of
qualify row_number() over (partition by row_index, feature order by observed_at desc, name) = 1;

create temp view known_features as
select feature, count(text_value) > 0 as is_text, true as is_default
from feature_values
where variant is not distinct from (select variant from options)
group by feature
union all
select
    feature,
    -- Later observations must not decide the type of a column.
    case
        when source_table = 'observations'
        then feature in (select feature from last_observations where numeric_value is null)
        else is_text
    end,
    is_default
from training_features
where (paradigm is null or variant is not distinct from (select variant from options))
    and (source_table <> 'background_eeg' or (select window_hours from options) is not null);

-- matched
-- Gives `matches`, the recordings that each row of `labels` uses, and `cells`, their values.
-- Each cell must follow from what existed at its row's time, whatever came later.
create temp table wanted as
select feature, regexp_extract(feature, '(.*)__', 1) as feature_prefix
from (select unnest(features) as feature from options);

-- With no EEG feature wanted, a row still says which recording was the latest.
create temp table candidates as
select
    times.*,
    feature_prefix,
    background_id,
    times.kind is not distinct from 'background' as is_monitoring,
    started_at is not null as is_dated,
    coalesce(unix_s(started_at), recordings.since_injury_s) as start_s,
    coalesce(unix_s(available_at) - unix_s(started_at), recordings.elapsed_s) as length_s
from recording_times as times
join recordings using (recording_id)
join recording_setups using (recording_id)
where times.variant is not distinct from (select variant from options)
    and (
        recording_id in (select recording_id from feature_values semi join wanted using (feature))
        or feature_prefix || '__age_hours' in (select feature from wanted)
        or (is_monitoring and feature_prefix in (select feature_prefix from wanted))
        or not exists (from wanted where feature_prefix not in ('subject', 'observed'))
    );

-- `now_s` is the row's time on the recording's own clock.
create temp table begun as
select row_index, recording_id, is_monitoring, length_s, available_at <= as_of as has_ended,
    round(at_s - start_s, 6) as now_s
from moments
join candidates using (subject_id, is_dated)
where at_s >= start_s;

-- A failed attempt to replace a recording may have come later, so it is no warning here.
create temp table statuses as
select recording_id, own.component, coalesce(min(severity), 'pass') as qc_status
from (
    select recording_id, null as component from candidates
    union all
    select recording_id, component from components semi join candidates using (recording_id)
) as own
left join (
    select recording_id as id, component as affected, severity
    from findings
    where severity <> 'note' and code <> 'stale'
) on id = recording_id and coalesce(affected = own.component, true)
group by all;

-- A file's plugin values and warnings are of the whole file. They count five minutes after its
-- end, since until then it could not be told from a file that was still being written.
create temp view known_files as
with files as (
    select recording_id, end_s, has_warning, plugin_names, plugin_values
    from monitoring_files
    where run is not null
    union all
    -- Earlier releases measured all files as one.
    select recording_id, length_s,
        recording_id in (select recording_id from doubts where severity = 'warn'), names, numbers
    from candidates
    anti join monitoring_files using (recording_id)
    left join (
        select recording_id, list(name order by name) as names, list(value order by name) as numbers
        from plugin_features
        group by all
    ) using (recording_id)
    where is_monitoring
)
select row_index, recording_id, max(end_s) as end_s, bool_or(has_warning) as has_warning,
    arg_max_null(plugin_names, end_s) as plugin_names,
    arg_max_null(plugin_values, end_s) as plugin_values
from begun
join files using (recording_id)
where end_s + 300 <= now_s
group by all;

-- A last scrap of under a minute is too short to stand for the latest state.
create temp view known_windows as
select row_index, recording_id, max(window_number) as window_number,
    coalesce(max(window_number) filter (trends.recorded_s >= 60), min(window_number))
        as latest_number
from begun
join background_so_far using (recording_id)
join background_trends as trends using (recording_id, window_number)
where is_monitoring and known_s <= now_s
group by all;

-- A task counts once it has ended. Monitoring counts window by window, and whether it has ended
-- is never told: it often ends because treatment does.
create temp table usable as
select row_index, recording_id, now_s, length_s as end_s, qc_status,
    null::integer as window_number, null::integer as latest_number
from begun
join statuses using (recording_id)
where not is_monitoring and component is null and coalesce(has_ended, length_s <= now_s)
union all
select
    row_index, recording_id, now_s, greatest(so_far.end_s, files.end_s),
    case
        when window_number is not null and continuity_index is null then 'fail'
        when window_number is null or usable_s < 0.75 * recorded_s then 'warn'
        when n_unusable_pairs > 0 or has_warning then 'warn'
        else 'pass'
    end,
    window_number, latest_number
from known_windows
join background_so_far as so_far using (recording_id, window_number)
full join known_files as files using (row_index, recording_id)
join begun using (row_index, recording_id);

create temp table matches as
select
    row_index, recording_id, session_id, recorded_at, feature_prefix, is_monitoring, qc_status,
    window_number, latest_number,
    (now_s - end_s) / 3600 as age_hours,
    -- Monitoring is as old as its latest five minutes.
    hours_since_injury + case when is_monitoring then greatest(end_s - 300, 0) / 3600 else 0 end
        as hours_since_injury,
    to_timestamp(start_s + end_s) as available_at
from usable
join candidates using (recording_id)
where list_contains((select qc_statuses from options), qc_status)
    and coalesce(
        now_s - case when is_monitoring then end_s else 0 end
            <= 86400 * (select max_age_days from options),
        true
    )
qualify row_number() over (
    partition by row_index, paradigm, task order by start_s + end_s desc, session_id desc
) = 1;

-- The excerpts of the last hours, from all sessions with the matched one's montage and settings.
-- SQL cannot fit a spectrum, so the caller pools them and fills `recent`.
create temp view recent_sums as
select matches.row_index, matches.feature_prefix, sums.*
from matches
join candidates as matched using (recording_id)
join candidates as alike
    on (alike.subject_id, alike.feature_prefix, alike.background_id)
        = (matched.subject_id, matched.feature_prefix, matched.background_id)
join usable on usable.row_index = matches.row_index and usable.recording_id = alike.recording_id
join background_sums as sums on sums.recording_id = alike.recording_id
join monitoring_files as files
    on files.recording_id = alike.recording_id and files.file_id = sums.file_id
where matches.window_number is not null
    and sums.window_number <= usable.window_number
    and sums.recorded_s > 0
    and list_contains((select qc_statuses from options), usable.qc_status)
    and files.start_s + (sums.start_s + sums.end_s) / 2
        > now_s - 3600 * (select window_hours from options)
order by matches.row_index, matches.feature_prefix, alike.start_s, files.start_s + sums.start_s;

create temp table recent (row_index bigint, feature varchar, value double, text_value varchar);

-- One norm for everyone: all the controls who had been recorded by the last as_of. A saved set
-- brings this table with it, and so needs none of the controls.
create temp table if not exists norms as
select
    setups.setup_id, component, measure,
    avg(value order by value) as mean, stddev_samp(value order by value) as sd
from control_measures
join (select distinct setup_id, norm_id from recording_setups) as setups using (norm_id)
where measure = 'mean_amplitude_uv' and available_at <= (select max(as_of) from labels)
group by all
having count(*) >= 3 and sd > 1e-4;

create temp table local_scores as
select
    recording_id,
    feature_name(feature_prefix, component || ' local', 'z_score') as feature,
    (value - mean) / sd as value,
    component,
    coalesce(null_reason, case when sd is null then 'fewer than 3 controls share its setup' end)
        as null_reason
from compared_measures
join recording_setups using (recording_id, setup_id)
left join norms using (setup_id, component, measure)
where measure = 'mean_amplitude_uv';

create temp view task_cells as
with measured as (
    select recording_id, feature, value, text_value, component, null_reason as reason
    from feature_values
    where source_table not in ('local_normative_scores', 'recording_qc', 'component_qc')
    union all
    select recording_id, feature, value, null, component,
        coalesce(null_reason, 'everyone is scored against one norm, with no control left out')
    from local_scores
    union all
    select recording_id, feature_name(feature_prefix, coalesce(component, ''), 'qc_status'), null,
        qc_status, null, null
    from statuses
    join candidates using (recording_id)
),
filtered as (
    from statuses where not list_contains((select component_statuses from options), qc_status)
)
select row_index, feature, value, text_value, reason
from matches
join measured using (recording_id)
anti join filtered using (recording_id, component)
where not is_monitoring;

create temp view monitoring_cells as
with own as (select row_index, recording_id, window_number, latest_number from matches where is_monitoring),
measured as (
    select row_index, recording_id, 'background' as qualifier, $features(background_so_far)
    from own
    join background_so_far using (recording_id, window_number)
    union all
    select row_index, recording_id, 'latest', $features(background_trends, latest)
    from own
    join background_trends as trends using (recording_id)
    where trends.window_number = latest_number
    union all
    select row_index, recording_id, qualifier, source_table, source_column, value, text_value
    from own
    join feature_values using (recording_id)
    where window_number is not null and source_column in ('setup', 'montage')
        and source_table <> 'plugin_features'
    union all
    select row_index, recording_id, 'plugin', null, unnest(plugin_names), unnest(plugin_values), null
    from own
    join known_files using (row_index, recording_id)
    union all
    select row_index, recording_id, '', null, 'qc_status', null, qc_status
    from matches
    where is_monitoring
)
select row_index, feature_name(feature_prefix, qualifier, source_column) as feature, value,
    text_value, null as reason
from measured
join candidates using (recording_id);

create temp view cells as
with latest as (
    from matches
    qualify row_number() over (partition by row_index order by available_at desc, recording_id) = 1
)
from task_cells
union all
from monitoring_cells
union all
select *, null from recent
union all
select row_index, feature_prefix || '__age_hours', age_hours, null, null from matches
union all
select row_index, feature, numeric_value, value, null from last_observations
union all
select row_index, feature || '_age_hours', age_hours, null, null from last_observations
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

-- Monitoring has no montage until its first window.
create temp view used_setups as
select feature_name(matches.feature_prefix, '', 'setup') as feature, list(distinct setup) as setups
from matches
join recording_setups using (recording_id)
where matches.feature_prefix in (select feature_prefix from wanted)
    and not (is_monitoring and window_number is null)
group by all;

-- These tell apart the rows of a paradigm whose recordings were not all made alike.
create temp view mixed_setups as from used_setups where len(setups) > 1;
