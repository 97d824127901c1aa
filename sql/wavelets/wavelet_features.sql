-- The wavelet power that becomes features: its mean from 40 to 300 ms, and in the window of each
-- component that is measured at the site. One row per recording, condition, site, band and span.
-- @component The component whose window it is; NULL for 40 to 300 ms.
-- @qualifier The start of the features' names.
create or replace view wavelet_features as
with spans as (
    select *, null::varchar as component from wavelet_power
    union all
    select power.*, component
    from wavelet_power as power
    join components using (recording_id, site)
    where power.window_start_ms between components.window_start_ms and window_end_ms - 20
        and locked_to = 'stimulus'
        and (condition = scored_condition or scored_condition = 'difference')
)
select
    recording_id, condition, site, band, component,
    concat_ws(' ', condition, site, band, component) as qualifier,
    avg(log_evoked_power) as log_evoked_power,
    avg(log_total_power) as log_total_power,
    avg(log_baseline_power) as log_baseline_power,
    min(null_reason) as null_reason
from spans
group by recording_id, condition, site, band, component;
