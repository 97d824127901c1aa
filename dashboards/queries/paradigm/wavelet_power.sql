-- @title Evoked and total power
-- @caption Mean across people, in each band.
with powers as (
    select
        *, unnest(['Evoked', 'Total']) as kind, unnest([log_evoked_power, log_total_power]) as power
    from wavelet_subjects
    where paradigm = $paradigm
)
select
    cohort_id, format('{} power, {} at {}', kind, condition, site) as panel, band as label,
    window_start_ms + 10 as time_ms, avg(power) as value
from powers
group by cohort_id, kind, condition, site, band, window_start_ms
order by condition, panel, cohort_id, band_order(band), time_ms
