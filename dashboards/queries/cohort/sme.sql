-- @title Measurement error
-- @caption SME of the first component's mean amplitude. Lower is more precise.
-- @empty No component could be measured at its site.
select recording_id, href, jitter, qc_status, paradigm || ' · ' || component as label, sme as value
from points
join scored_measures using (recording_id, paradigm, component)
where measure = 'mean_amplitude_uv' and sme is not null
order by recording_id
