select recording_id, href, jitter, qc_status, paradigm as label, 100 - 100 * rejected_share as value
from points
join component_trials using (recording_id, paradigm, component)
where rejected_share is not null
order by recording_id
