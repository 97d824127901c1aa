-- @title Changes between sessions
-- @caption A change exceeds measurement error if it is over 1.96 times its SME. That does not prove
-- @caption recovery: healthy people also vary from day to day.
-- @empty No task was repeated with the same settings.
select
    subject_id,
    format('{} {} ({} task)', component, measure_name(measure), task) as "Measure",
    link(recording_id) as href,
    previous_session_id || ' to ' || session_id || case
        when exists (
            from excluded_components as failed
            join recordings as own using (recording_id)
            where failed.component = changes.component
                and (own.subject_id, own.task) = (changes.subject_id, changes.task)
                and own.session_id in (changes.session_id, previous_session_id)
                and own.variant is null
        ) then ' (one failed QC)'
        else ''
    end as "Sessions",
    format('{:.2f} to {:.2f}', previous_value, value)
        || case when measure like '%uv' then ' µV' when measure like '%ms' then ' ms' else '' end
        as "Values",
    format('{:+.2f}', change) || coalesce(format(' ± {:.2f}', change_sme), '') as "Change ± SME",
    case when abs(change_z) > 1.96 then 'YES' when change_z is not null then 'no' end
        as "Exceeds measurement error"
from session_changes as changes
where subject_id in ($ids) and variant is null and change is not null
    and measure in ('mean_amplitude_uv', 'area_latency_ms')
order by task, component, measure desc, session_id
