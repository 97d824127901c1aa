select cohort_id, condition, time_ms as x, noise_sd_uv as value
from grand_averages
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and position = 1 and noise_sd_uv is not null
order by cohort_id, condition, x
