select
    recording_id,
    step as "Step",
    target as "Target",
    action as "Action",
    format(
        '{:.1f}{}',
        value,
        case step when 'threshold' then ' µV' when 'ica' then '% of variance' else ' s' end
    ) as "Value",
    reason as "Reason"
from cleaning_decisions
where recording_id in ($ids) and reason not like 'not ocular%'
order by step, target <> 'all', target
