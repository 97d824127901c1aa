-- @title This subject's other recordings
-- @caption The mean amplitude is that of each one's first component.
-- @empty There are none.
with others as (
    select
        recording_id, recordings.subject_id, recordings.session_id, recorded_at, since_injury_s,
        task || coalesce(' · variant ' || recordings.variant, '') as task, state,
        component, value, sme
    from recordings
    join states using (recording_id)
    left join points using (recording_id)
    left join (from scored_measures where measure = 'mean_amplitude_uv')
        using (recording_id, component)
)
select
    own.recording_id,
    others.session_id || ' · ' || others.task as "Session and task",
    others.recording_id || '.html' as href,
    coalesce(
        strftime(others.recorded_at, '%Y-%m-%d'),
        format('{:.1f} h after the injury', others.since_injury_s / 3600)
    ) as "Recorded",
    state as "QC",
    component || format(' {:.2f} ± {:.2f} µV', value, sme) as "Mean amplitude ± SME"
from recordings as own
join others using (subject_id)
where own.recording_id in ($ids) and others.recording_id <> own.recording_id
order by others.recorded_at, others.since_injury_s, others.recording_id
