-- @title Evoked, induced and baseline power
-- @caption Mean share of log total power (or amplitude) from 40 to 300 ms, counting significant terms
-- @caption only. Shares of a log hold for power in µV², and cannot be compared with the paper's.
select
    cohort_id, condition || ' at ' || site as panel, band as label, term as part, term as detail,
    avg(case when is_significant then share_pct else 0 end) as value
from wavelet_power_shares
where paradigm = $paradigm and share_pct is not null
group by cohort_id, condition, site, band, term
order by panel, cohort_id, band_order(band), term
