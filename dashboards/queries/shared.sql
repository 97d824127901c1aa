-- What the figures' queries share. These live only as long as the connection.

-- Spreads the points of a strip plot, the same way every time.
create temp macro jitter(id) as md5_number_lower(id) % 100 / 100;
create temp macro in_words(name) as replace(name, '_', ' ');
create temp macro measure_name(measure) as in_words(regexp_replace(measure, '_(uv|ms)$', ''));
create temp macro band_order(band) as list_position(['t', 'a', 'b'], band[1]) || band;
create temp macro link(recording_id) as '../recordings/' || recording_id || '.html';
create temp macro in_turn(classes) as case
    when len(classes) <= 3 then array_to_string(classes, ', then ')
    else format('first {}, last {}, between them {}', classes[1], classes[-1],
        array_to_string(list_sort(list_distinct(classes[2:-2])), ' or '))
end;
create temp macro is_sedative(name) as regexp_matches(
    name, 'sedat|propofol|azolam|azepam|medetomidin|ketamin|fentan|morph|thiopent|barbit|fluran'
);
create temp macro yes_or_no(truth) as case when truth then 'yes' when not truth then 'NO' end;
create temp macro with_error(mean, error) as
    format('{:.2f}', mean) || coalesce(format(' ({:.2f})', error), '');

-- Series travel as JSON text, which is far faster than a row for each sample.
create temp macro series(samples, digits) as
    to_json([case when isfinite(v) then round(v::double, digits) end for v in samples])::varchar;
-- Each `n` samples become the mean of four among them. Slicing bin by bin is 20 times slower.
create temp macro every(samples, n, quarter) as list_slice(samples, 1 + quarter * n // 4, -1, n);
create temp macro binned(samples, n) as [
    (v[1] + v[2] + v[3] + v[4]) / 4
    for v in list_zip(
        every(samples, n, 0), every(samples, n, 1), every(samples, n, 2), every(samples, n, 3), true
    )
];
create temp macro stride(samples) as case when len(samples) > 500 then 2 else 1 end;
create temp macro largest(samples) as list_max([abs(v) for v in samples if isfinite(v)]);
create temp macro grid_note(reach, start_ms, length_ms) as format(
    'Each wave runs from {:.0f} to {:.0f} ms. The upright line marks the event, and ±{:.1f} µV.',
    round(start_ms, -1), round(start_ms + length_ms, -1), reach
);

-- A point of the first page, with the component that stands for its recording.
create temp view points as
select
    recording_id,
    'recordings/' || recording_id || '.html' as href,
    jitter(recording_id) as jitter,
    qc_status,
    recording_qc.paradigm,
    component,
    scored_condition as condition
from recording_qc
join components using (recording_id)
where position = 1 and components.variant is null;

create temp view cohort_components as
select
    cohort_id,
    component,
    min(position) as position,
    min(site) as primary_site,
    min(window_start_ms) as start_ms,
    min(window_end_ms) as end_ms,
    min(scored_condition) as scored_condition,
    -- Components at one site of one set of epochs have the same waves and spectrum.
    min(position) = min(min(position)) over (partition by cohort_id, min(epoch_set), min(site))
        as is_first_at_site
from components
join cohort_recordings using (recording_id)
group by cohort_id, component;

-- Components of one set of epochs share their waves, so the first stands for them all.
create temp view leading_components as
from components
qualify position = min(position) over (partition by recording_id, epoch_set, is_lateralized);

create temp view subsets as
select distinct recording_id, paradigm, component, condition from trial_counts where is_subset;

-- A contra-ipsi pair lies at its left electrode.
create temp macro electrode(site) as split_part(site, '/', 1);
create temp view places as select recording_id, channel, map_x, map_y from channels;

-- Of a dense cap, charts with a row for each site show an even spread of at most 48.
create temp view spread_places as
select recording_id, channel, map_x, map_y
from channels
where kind = 'scalp'
qualify (row_number() over (partition by recording_id order by map_y desc, map_x, channel) - 1)
    % ceil(count(*) over (partition by recording_id) / 48)::int = 0;

-- Averages at 64 points a second, for small charts.
create temp view coarse_waves as
with waves as (
    select *, greatest(round(rate_hz / 64), 1)::int as n from waveforms
)
select
    recording_id, paradigm, component, condition, site, is_primary_site,
    start_ms + 500 * (n - 1) / rate_hz as time_ms, 1000 * n / rate_hz as step,
    binned(amplitude_uv, n) as samples, binned(plus_minus_uv, n) as plus_minus
from waves;

create temp view stage_cells as
select
    recording_id, maps.paradigm, condition, stage, start_ms,
    format('{}: {}', condition, stage) as panel,
    unnest(channels) as channel, unnest(mean_amplitude_uv) as value
from aodemr_maps as maps
join aodemr_stages using (recording_id, condition, stage);

create temp view passing_members as
from cohort_recordings anti join excluded_components using (recording_id);

-- A heat map's rows, with the ratio between neighbouring frequencies.
create temp view ersp_rows as
with grids as (
    select recording_id, round(min(frequency_hz, 2)[2] / min(frequency_hz), 3) as ratio
    from (select distinct recording_id, frequency_hz from ersp_maps)
    group by recording_id
)
from ersp_maps join grids using (recording_id);

-- Local controls come first: they share the site's equipment and task.
create temp view shown_scores as
select *, 1 as norm_rank, norm_n || ' local controls' as norm_name
from local_normative_scores
where measure in (
    'mean_amplitude_uv', 'peak_amplitude_uv', 'continuity_index', 'typical_amplitude_uv',
    'alpha_delta_ratio', 'spectral_entropy', 'symmetry_index'
)
union all by name
select *, 2 as norm_rank, 'ERP CORE, ' || in_words(comparability) as norm_name
from normative_scores;

create temp macro age_note(own_age, youngest, oldest, caveat) as case
    when youngest is null then 'The controls'' ages are unknown.'
    when own_age is null then format('The norm is of ages {:g} to {:g}; this person''s is unknown.', youngest, oldest)
    else coalesce('CAUTION: ' || caveat || '.', format('The norm is of ages {:g} to {:g}.', youngest, oldest))
end;

create temp view leading_norms as
select
    recording_id, component, measure, norm_name,
    age_note(age, norm_age_min, norm_age_max, age_caveat) as ages,
    norm_mean - 2 * norm_sd as norm_low, norm_mean + 2 * norm_sd as norm_high
from shown_scores
where norm_sd is not null
qualify norm_rank = min(norm_rank) over (partition by recording_id, component, measure);

-- When each recording started, in days. A clock with no zone is read as UTC.
create temp view days as
select
    recording_id,
    epoch(coalesce(recorded_at::timestamp, recorded_local)) / 86400 as day,
    coalesce(since_injury_s / 86400, day - epoch(injury_at) / 86400) as days_since,
    recorded_local is not null and coalesce(epoch(recorded_at), since_injury_s) is null as is_zoneless
from recordings
join subjects using (subject_id);

-- A person's recordings on one axis: from the injury, else from the first, else in order. One that
-- cannot be placed among the others has no `x`.
create temp view visits as
with timed as (
    select
        *,
        count(days_since) over own > 0 as has_injury,
        has_injury or count(day) over own > 0 as is_dated
    from recordings
    join days using (recording_id)
    where variant is null and status = 'ok'
    window own as (partition by subject_id)
)
select
    recording_id, subject_id, session_id, task, link(recording_id) as href, is_dated, is_zoneless,
    session_id || ' · ' || task as visit,
    case
        when has_injury then days_since
        when is_dated then day - min(day) over (partition by subject_id)
        else row_number() over (partition by subject_id order by recording_id)
    end as x,
    case
        when has_injury then 'Days since the injury'
        when is_dated then 'Days since the first EEG'
        else 'Recordings, in the table''s order'
    end as unit
from timed;

-- The same, with the span that all of a person's charts share.
create temp view spanned_visits as
select *, floor(min(x) over own) as first_x, floor(max(x) over own) + 1 as last_x
from visits
where x is not null
window own as (partition by subject_id);

-- The unit of a recording's time axis and, for monitoring with a known start, its clock. A clock
-- with no zone counts from the injury.
create temp view clocks as
with ends as (select recording_id, max(end_s) as last_s from background_trends group by all)
select
    recording_id,
    case when last_s > 3 * 3600 then 'h' else 'min' end as unit,
    case when unit = 'h' then 3600 else 60 end as unit_s,
    last_s,
    case
        when kind <> 'background' then null
        when recorded_at is not null then {'origin_s': epoch(recorded_at), 'zone': 'UTC'}
        when since_injury_s is not null then {'origin_s': since_injury_s, 'zone': null}
        when recorded_local is not null
        then {'origin_s': epoch(recorded_local), 'zone': 'the file''s clock'}
    end as clock
from ends
join recordings using (recording_id);

-- The background's class in words. Where it changed, the class of the whole may fit no part of it.
create temp view courses as
with changes as (
    select recording_id, start_s, in_words(estimated_continuity_class) as class
    from background_periods
    qualify class is distinct from lag(class) over (partition by recording_id order by start_s)
),
changed as (
    select recording_id, in_turn(list(class order by start_s)) as course
    from changes
    group by recording_id
    having count(*) > 1
)
select
    recording_id, continuity_index,
    coalesce(course, in_words(estimated_continuity_class)) as course
from background_eeg
left join changed using (recording_id);

-- The features that differ most between hospitals come first. A variant would repeat them.
create temp view ranked_site_effects as
select
    *, least(p_value * count(*) over (), 1) as p_adjusted,
    row_number() over (order by round(variance_share, 9) desc, feature) as place
from site_effects
anti join (from recording_setups where variant is not null)
    on starts_with(feature, feature_prefix || '__')
where variance_share is not null;

-- The tests that stand for a whole recording, and not for one component.
create temp view main_verdicts as from recording_verdicts where source_table <> 'detections';

-- Those of each recording in words. Its tests are named only where their verdicts differ.
create temp view verdict_texts as
with alike as (
    select
        recording_id, in_words(verdict) as verdict,
        string_agg(in_words(test), ', ' order by test) as tests,
        case when count(caveats) > 0 then ' (with a caveat)' else '' end as caveat,
        count(*) over (partition by recording_id) > 1 as do_differ
    from main_verdicts
    group by recording_id, verdict
)
select
    recording_id,
    string_agg(case when do_differ then tests || ' ' else '' end || verdict || caveat, '; ' order by verdict)
        as verdict,
    list(verdict order by verdict) as verdicts
from alike
group by recording_id;

create temp view states as
select
    recording_id,
    case when status = 'ok' then qc_status else status end as state,
    reasons
from recordings
join recording_qc using (recording_id);
