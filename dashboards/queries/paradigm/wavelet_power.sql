-- @title Evoked and total power
-- @caption Mean across people, in each band. Wavelets spread a response in time, so the slow bands
-- @caption rise before the stimulus.
with windows as (
    select
        recording_id, condition, site, band,
        start_ms + step_ms * (unnest(range(len(log_total_power))) + 0.5) as time_ms,
        unnest(log_evoked_power) as evoked, unnest(log_total_power) as total
    from wavelet_waveforms
    where paradigm = $paradigm
    union all
    -- Earlier releases stored only the windows from 40 ms.
    select
        recording_id, condition, site, band, window_start_ms + 10, log_evoked_power, log_total_power
    from wavelet_power
    anti join wavelet_waveforms using (recording_id)
    where paradigm = $paradigm
),
people as (
    select
        cohort_id, subject_id, condition, site, band, time_ms,
        unnest(['Evoked', 'Total']) as kind, unnest([avg(evoked), avg(total)]) as power
    from windows
    join passing_members using (recording_id)
    group by cohort_id, subject_id, condition, site, band, time_ms
),
means as (
    select cohort_id, kind, condition, site, band, time_ms as at_ms, avg(power) as mean_power
    from people
    where power is not null
    group by all
)
select
    cohort_id, format('{} power, {} at {}', kind, condition, site) as panel, band as label,
    min(at_ms) as time_ms, 20 as step, series(list(mean_power order by at_ms), 3) as "value[]"
from means
group by cohort_id, kind, condition, site, band
order by condition, panel, cohort_id, band_order(band)
