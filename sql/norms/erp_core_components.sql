-- Where and when ERP CORE measures each component: Tables 1 and 2 of Kappenman et al. (2021).
-- @component One of ERP CORE's seven components.
-- @site The measurement site.
-- @window_start_ms Start of the measurement window.
-- @window_end_ms End of the measurement window.
-- @polarity positive or negative.
-- @locked_to stimulus or response.
create or replace table erp_core_components as
select component, site, window_start_ms, window_end_ms, polarity, locked_to
from (values
    ('N170', 'PO8', 110, 150, 'negative', 'stimulus'),
    ('MMN', 'FCz', 125, 225, 'negative', 'stimulus'),
    ('N2pc', 'PO7/PO8', 200, 275, 'negative', 'stimulus'),
    ('N400', 'CPz', 300, 500, 'negative', 'stimulus'),
    ('P3', 'Pz', 300, 600, 'positive', 'stimulus'),
    ('LRP', 'C3/C4', -100, 0, 'negative', 'response'),
    ('ERN', 'FCz', 0, 100, 'negative', 'response')
) as published (component, site, window_start_ms, window_end_ms, polarity, locked_to);
