-- @title Changes between sessions
-- @caption A change (± its SME) exceeds measurement error if it is over 1.96 times that SME. That
-- @caption does not prove recovery: healthy people also vary from day to day. Latencies are compared
-- @caption only between sessions in which the component was detected, and no change is judged in
-- @caption what was not found.
-- @empty No task was repeated with the same settings.
-- One row for each measure, however many sessions there are, so that a week still fits a sheet.
with changes as (
    select
        changes.*, setup_id,
        row_number() over (order by started_at, hours_since_injury, changes.session_id) as place,
        case when measure like '%uv' then 2 else 0 end as digits,
        exists (
            from excluded_components as failed
            where failed.component = changes.component
                and failed.recording_id in (changes.recording_id, previous_recording_id)
        ) as has_failed
    from session_changes as changes
    join recording_setups using (recording_id)
    join recording_times using (recording_id)
    where changes.subject_id in ($ids) and changes.variant is null and change is not null
        and measure in ('mean_amplitude_uv', 'area_latency_ms')
)
select
    subject_id,
    format('{} {} ({} task)', component, measure_name(measure), task) as "Measure",
    link(last(recording_id order by place)) as href,
    format('{:g}', round(first(previous_value order by place), digits))
        || string_agg(format(' → {:g}', round(value, digits)), '' order by place)
        || case when measure like '%uv' then ' µV' else ' ms' end as "In order of time",
    coalesce(
        'YES: ' || string_agg(
            format(
                '{} to {} ({:+g} ± {:g}{})', previous_session_id, session_id, round(change, digits),
                round(change_sme, digits), case when has_failed then ', one failed QC' else '' end
            ),
            '; '
            order by place
        ) filter (exceeds_error),
        case when count(exceeds_error) > 0 then 'no' else 'not judged' end
    ) as "Exceeds measurement error"
from changes
group by subject_id, task, setup_id, component, measure, digits
order by task, component, measure desc, setup_id
