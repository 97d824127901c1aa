-- @title Spectrum of the ongoing EEG
-- @caption At each component's site, before ocular correction.
select cohort_id, component || ' at ' || site as panel, frequency_hz as x, amplitude_uv as value
from cohort_spectra
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and is_first_at_site and amplitude_uv > 0.001
order by position, panel, cohort_id, x
