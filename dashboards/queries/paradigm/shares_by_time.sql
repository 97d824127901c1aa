-- @title The shares over time
-- @caption Each term's share of log total power in µV² (or of amplitude). A term that is not
-- @caption significant is 0. A negative coefficient or log puts a share outside 0 to 100%.
select
    cohort_id, format('{}, {} at {}', band, condition, site) as panel, term as part,
    window_start_ms + 10 as time_ms, case when is_significant then share_pct else 0 end as value
from wavelet_power_shares
where paradigm = $paradigm and share_pct is not null
order by condition, site, band_order(band), cohort_id, part, time_ms
