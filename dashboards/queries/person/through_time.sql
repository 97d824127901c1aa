-- @title Timeline
-- @caption Monitoring, what the ward charted, and each session's verdicts, on one axis. Classes and
-- @caption patterns are estimates. Not detected is no evidence of unconsciousness or of a poor outcome.
-- @empty No recording of this person has a known time.
-- Each lane is a panel. A lane of words has `label`, and a lane of numbers has `value`.
with placed as (from visits where subject_id in ($ids) and is_dated and x is not null),
windows as (
    select
        placed.subject_id, href, x + start_s / 86400 as first_day, x + end_s / 86400 as last_day,
        estimated_continuity_class, continuity_index, periodic_share, rhythmic_delta_share
    from placed
    join background_trends using (recording_id)
),
origins as (
    select subject_id, min(day - x) as origin_day, any_value(unit) as unit
    from placed
    join days using (recording_id)
    group by subject_id
),
observed as (
    select
        subject_id, name, value, numeric_value,
        coalesce(hours_since_injury / 24, epoch(observed_at) / 86400 - origin_day) as day
    from observations
    join origins using (subject_id)
    where day is not null
),
-- A laboratory's chart can have hundreds of names, so six are drawn: first what suppresses the EEG.
names as (
    select
        subject_id, name, bool_and(numeric_value is not null) as is_number,
        row_number() over (
            partition by subject_id
            order by is_sedative(name) desc, name like '%temp%' desc, count(*) desc, name
        ) as rank
    from observed
    group by subject_id, name
),
undrawn as (
    select subject_id, list(in_words(name) order by rank) as names from names where rank > 6 group by all
),
-- Each test stands at its own first trial, since a session can span weeks, and a file a whole day.
onsets as (
    select recording_id, arg_min(onset_s, (run, onset_s)) as first_s
    from epochs
    where subject_id in ($ids)
    group by recording_id
),
tested as (
    select
        placed.subject_id, x + coalesce(first_s, 0) / 86400 as x, href, task,
        coalesce(
            in_words(rung),
            case when count(*) over (partition by recording_id) > 1 then in_words(test) else task || ': told apart' end
        ) as label,
        coalesce(
            list_position(['follows_commands', 'tracks_phrases', 'tells_tones_apart', 'hears'], rung), 5
        ) as place,
        in_words(verdict) || case
            when verdict = 'detected' and (caveats is not null or state = 'fail') then ', with a caveat'
            else ''
        end as verdict
    from placed
    join recording_verdicts using (recording_id)
    join states using (recording_id)
    left join onsets using (recording_id)
    where rung is not null or source_table = 'discrimination'
),
marks as (
    select subject_id, 1 as lane, 'Background, estimated' as panel, first_day, last_day, href,
        in_words(estimated_continuity_class) as label, position as place
    from windows
    -- The classes take the order of their columns, from continuous to suppressed.
    left join column_catalog
        on table_name = 'background_trends' and column_name = estimated_continuity_class || '_share'
    where estimated_continuity_class is not null
    union all by name
    select subject_id, 2 as lane, 'Share of the time' as panel, first_day, last_day, href,
        unnest(['not suppressed', 'periodic discharges', 'rhythmic delta']) as series,
        unnest([continuity_index, nullif(periodic_share, 0), nullif(rhythmic_delta_share, 0)]) as value
    from windows
    union all by name
    select subject_id, 2 + rank as lane, 'Charted: ' || in_words(name) as panel, day as first_day,
        case when is_number then numeric_value end as value,
        case when not is_number then value end as label,
        -numeric_value as place
    from observed
    join names using (subject_id, name)
    where rank <= 6
    union all by name
    select subject_id, 9 as lane, 'Verdicts' as panel, x as first_day, href, label, place, verdict, task
    from tested
),
spanned as (
    select
        *,
        min(first_day) over own as from_day,
        max(coalesce(last_day, first_day)) over own as until_day,
        until_day - from_day < 5 and until_day < 14 as is_in_hours,
        case when is_in_hours then 24 else 1 end as per_day,
        greatest(0.03 * (until_day - from_day), 0.002) as margin,
        lane = max(lane) over own as is_lowest
    from marks
    where label is not null or value is not null
    window own as (partition by subject_id)
)
select
    subject_id, panel, label, place, series, value, verdict, task, href,
    case when is_lowest then replace(unit, 'Days', case when is_in_hours then 'Hours' else 'Days' end) end
        as unit,
    case when is_lowest then 'Also charted, and in the view observations: '
        || array_to_string(undrawn.names[:12], ', ')
        || case when len(undrawn.names) > 12 then format(' and {} more.', len(undrawn.names) - 12) else '.' end
    end as note,
    per_day * first_day as x,
    per_day * last_day as until,
    per_day * (from_day - margin) as first_x,
    per_day * (until_day + margin) as last_x
from spanned
join origins using (subject_id)
left join undrawn using (subject_id)
-- Where two tests of a rung overlap, a detection is drawn last, since the ladder takes it.
order by lane, verdict like 'detected%', x, place
