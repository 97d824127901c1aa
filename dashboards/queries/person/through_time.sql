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
charted as (
    select
        subject_id, name, value, numeric_value,
        coalesce(hours_since_injury / 24, epoch(observed_at) / 86400 - origin_day) as day,
        bool_and(numeric_value is not null) over own as is_number,
        count(*) over own as n
    from observations
    join origins using (subject_id)
    window own as (partition by subject_id, name)
    qualify day is not null
),
sittings as (
    select placed.subject_id, placed.session_id, min(x) as day, arg_min(href, x) as href
    from placed
    join recordings using (recording_id)
    where kind <> 'background'
    group by all
),
marks as (
    select subject_id, 1 as lane, 'Background, estimated' as panel, first_day, last_day, href,
        in_words(estimated_continuity_class) as label,
        list_position(
            ['continuous', 'nearly_continuous', 'low_voltage', 'discontinuous', 'burst_attenuation',
                'burst_suppression', 'suppressed'],
            estimated_continuity_class
        ) as place
    from windows
    where estimated_continuity_class is not null
    union all by name
    select subject_id, 2 as lane, 'Share of the time' as panel, first_day, last_day, href,
        unnest(['not suppressed', 'periodic discharges', 'rhythmic delta']) as series,
        unnest([continuity_index, nullif(periodic_share, 0), nullif(rhythmic_delta_share, 0)]) as value
    from windows
    union all by name
    select subject_id, 3 as lane, 'Charted: ' || in_words(name) as panel, day as first_day,
        case when is_number then numeric_value end as value,
        case when not is_number then value end as label
    from charted
    -- A laboratory's chart can have hundreds of names. The view `observations` has them all.
    qualify dense_rank() over (partition by subject_id order by n desc, name) <= 6
    union all by name
    select subject_id, 4 as lane, 'Verdicts' as panel, day as first_day, href,
        unnest(['follows commands', 'tracks phrases', 'tells tones apart', 'hears']) as label,
        unnest([1, 2, 3, 4]) as place,
        in_words(unnest([follows_commands, tracks_phrases, tells_tones_apart, hears])) as verdict
    from session_ladder
    join sittings using (subject_id, session_id)
    union all by name
    select placed.subject_id, 4 as lane, 'Verdicts' as panel, x as first_day, href,
        task || ': told apart' as label, 5 as place, in_words(verdict) as verdict
    from placed
    anti join session_ladder using (subject_id, session_id)
    join discrimination using (recording_id)
    where epoch_set = 'main'
),
spanned as (
    select
        *,
        min(first_day) over own as from_day,
        max(coalesce(last_day, first_day)) over own as until_day,
        until_day - from_day < 5 and until_day < 14 as is_in_hours,
        case when is_in_hours then 24 else 1 end as per_day,
        greatest(0.03 * (until_day - from_day), 0.002) as margin,
        panel = last(panel order by lane, panel) over own as is_lowest
    from marks
    where case when lane = 4 then verdict is not null else coalesce(label, value::varchar) is not null end
    window own as (partition by subject_id)
)
select
    subject_id, panel, label, place, series, value, verdict, href,
    case when is_lowest then replace(unit, 'Days', case when is_in_hours then 'Hours' else 'Days' end) end
        as unit,
    per_day * first_day as x,
    per_day * last_day as until,
    per_day * (from_day - margin) as first_x,
    per_day * (until_day + margin) as last_x
from spanned
join origins using (subject_id)
order by lane, panel, x, place
