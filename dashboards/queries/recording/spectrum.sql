-- @title Spectrum
-- @caption The mean of all bipolar pairs over the whole recording. Unfiltered EEG levels off at the
-- @caption right.
select recording_id, generate_subscripts(density_db, 1) as x, unnest(density_db) as value
from mean_spectra
where recording_id in ($ids)
order by recording_id, x
