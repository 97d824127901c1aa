-- @title What cleaning did
-- @caption Components that look like no artifact are not listed.
-- @empty The recording was not cleaned.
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
where recording_id in ($ids) and basis is distinct from 'not_ocular'
order by step, target <> 'all', target
