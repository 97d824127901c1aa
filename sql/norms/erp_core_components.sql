-- Where and when ERP CORE measures each component: Tables 1 and 2 of Kappenman et al. (2021).
-- @component One of ERP CORE's seven components.
-- @site The measurement site.
-- @window_start_ms Start of the measurement window.
-- @window_end_ms End of the measurement window.
-- @polarity positive or negative.
-- @locked_to stimulus or response.
-- @n_subjects People left after exclusions, of 40.
-- @epoch_start_ms Start of the epoch.
-- @epoch_end_ms End of the epoch.
-- @baseline_start_ms Start of the baseline.
-- @baseline_end_ms End of the baseline.
-- @significant_start_ms Start of the difference wave's significant cluster.
-- @significant_end_ms Its end.
create or replace table erp_core_components as
select * replace (
    significant_start_ms::double as significant_start_ms,
    significant_end_ms::double as significant_end_ms
)
from (values
    ('N170', 'PO8', 110, 150, 'negative', 'stimulus', 37, -200, 800, -200, 0, 105.47, 148.44),
    ('MMN', 'FCz', 125, 225, 'negative', 'stimulus', 39, -200, 800, -200, 0, 113.28, 230.47),
    ('N2pc', 'PO7/PO8', 200, 275, 'negative', 'stimulus', 35, -200, 800, -200, 0, 191.41, 292.97),
    ('N400', 'CPz', 300, 500, 'negative', 'stimulus', 39, -200, 800, -200, 0, 183.59, 750.00),
    ('P3', 'Pz', 300, 600, 'positive', 'stimulus', 34, -200, 800, -200, 0, 253.91, 664.06),
    ('LRP', 'C3/C4', -100, 0, 'negative', 'response', 37, -800, 200, -800, -600, -125.00, 15.63),
    ('ERN', 'FCz', 0, 100, 'negative', 'response', 36, -600, 400, -400, -200, -27.34, 109.38)
) as published (
    component, site, window_start_ms, window_end_ms, polarity, locked_to, n_subjects,
    epoch_start_ms, epoch_end_ms, baseline_start_ms, baseline_end_ms,
    significant_start_ms, significant_end_ms
);
