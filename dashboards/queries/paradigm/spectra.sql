select cohort_id, frequency_hz as x, amplitude_uv as value
from cohort_spectra
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and position = 1 and amplitude_uv > 0.001
order by cohort_id, x
