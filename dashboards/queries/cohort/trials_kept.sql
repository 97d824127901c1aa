-- @title Trials kept
-- @caption Each point opens its recording. The dashed line is ERP CORE's minimum.
-- @empty No recording has any trials yet.
select
    recording_id, href, jitter, qc_status, paradigm as label, 100 - 100 * max(rejected_share) as value
from points
join component_trials using (recording_id, paradigm)
where rejected_share is not null
group by all
order by recording_id
