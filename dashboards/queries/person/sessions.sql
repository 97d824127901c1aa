-- @title Sessions
-- @caption The verdict is of the whole task. Not detected is no evidence of a poor outcome. The
-- @caption background's continuity index is in brackets.
-- @empty There are none.
with accuracies as (
    select recording_id, any_value(auc) as auc from discrimination group by all having count(*) = 1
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
    verdict || coalesce(format(', AUC {:.2f}', auc), '') as "Verdict",
    detected as "Components detected",
    format('{} ({:.2f})', course, continuity_index) as "Background, estimated"
from recordings
join days using (recording_id)
join states using (recording_id)
left join verdict_texts using (recording_id)
left join accuracies using (recording_id)
left join named using (recording_id)
left join courses using (recording_id)
where recordings.subject_id in ($ids) and variant is null
order by coalesce(recorded_at::timestamp, recorded_local), since_injury_s, recording_id
