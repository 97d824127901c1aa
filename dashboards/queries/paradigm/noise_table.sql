-- @title Noise across people
-- @caption Mean, then lowest, quartiles and highest, in µV. ERP CORE's mean is in brackets.
select
    cohort_id,
    component || ', ' || in_words(condition) as "Wave",
    case when is_lowpassed then 'yes' else 'no' end as "Low-pass",
    format('{:.2f}', baseline_sd_uv) || coalesce(format(' ({:.2f})', norm_baseline_sd_uv), '')
        as "Baseline",
    array_to_string([format('{:.2f}', v) for v in baseline_quartiles_uv], ', ') as "Baseline spread",
    format('{:.2f}', window_sd_uv) || coalesce(format(' ({:.2f})', norm_window_sd_uv), '')
        as "Window",
    array_to_string([format('{:.2f}', v) for v in window_quartiles_uv], ', ') as "Window spread"
from cohort_noise
join cohort_components using (cohort_id, component)
where paradigm = $paradigm and n_subjects > 0
order by position, condition = 'difference', condition, is_lowpassed, cohort_id
