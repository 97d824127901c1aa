-- @title Quality by date
-- @caption A failing cap or amplifier shows as a step or a slope.
-- @empty No recording has a known date.
with dated as (
    select
        recording_id, href, qc_status,
        epoch_ms(coalesce(recorded_at::timestamp, recorded_local)) as day,
        unnest(['Trials rejected', 'Baseline noise']) as panel,
        unnest(['Trials rejected (%)', 'Baseline SD of the average (µV)']) as unit,
        unnest([100 * rejected_share, baseline_sd_uv]) as value
    from points
    join recordings using (recording_id)
    join component_trials using (recording_id, component)
    left join (from noise_metrics where is_lowpassed) using (recording_id, component, condition)
)
from dated
where day is not null and value is not null
order by panel desc, recording_id
