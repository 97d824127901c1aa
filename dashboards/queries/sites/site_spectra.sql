-- @title Spectra by site
-- @caption The median of the people's backgrounds, with their middle half. A filter bends a site's
-- @caption line down at the right, and another gain shifts all of it.
select
    paradigm as panel, site as label, frequency_hz as x, median_db as value,
    first_quartile_db as low, third_quartile_db as high
from site_spectra
order by paradigm, site, x
