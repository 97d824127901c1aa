-- @title Sessions
-- @caption Told apart: did the brain tell the conditions apart? Not detected is no evidence of a
-- @caption poor outcome.
-- @empty There are none.
with contrasts as (
    select
        recording_id,
        string_agg(
            in_words(verdict) || coalesce(format(' (AUC {:.2f})', auc), '')
                || case when caveats is null then '' else ', with a caveat' end,
            '; '
            order by epoch_set <> 'main', contrast
        ) as verdicts
    from discrimination
    group by recording_id
),
named as (
    select
        recording_id,
        case when bool_and(verdict = 'not_assessable') then 'not assessable' else concat_ws(
            '; ',
            coalesce(string_agg(component, ', ' order by position) filter (verdict = 'detected'), 'none'),
            string_agg(component, ', ' order by position) filter (verdict = 'not_assessable')
                || ' not assessable'
        ) end as detected
    from detections
    join components using (recording_id, component)
    group by recording_id
)
select
    recordings.subject_id,
    session_id || ' · ' || task as "Session and task",
    link(recording_id) as href,
    strftime(coalesce(recorded_local, recorded_at::timestamp), '%Y-%m-%d') as "Date",
    format('{}{:.1f}', case when is_zoneless then 'about ' else '' end, days_since) as "Days since injury",
    case state when 'failed' then 'not processed' when 'fail' then 'FAILED' else state end as "QC",
    verdicts as "Told apart",
    detected as "Components detected",
    format('{} ({:.2f})', course, continuity_index) as "Background, estimated"
from recordings
join days using (recording_id)
join states using (recording_id)
left join contrasts using (recording_id)
left join named using (recording_id)
left join courses using (recording_id)
where recordings.subject_id in ($ids) and variant is null
order by coalesce(recorded_at::timestamp, recorded_local), since_injury_s, recording_id
