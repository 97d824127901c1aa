-- A cohort's own Table 4, beside the published one where that is comparable.
-- One row per cohort, component, condition and filter.
-- @n_subjects People behind the value.
-- @baseline_quartiles_uv Lowest, quartiles and highest of the baseline SD across people.
-- @window_quartiles_uv The same for the plus-minus SD.
create or replace view cohort_noise as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, condition, is_lowpassed,
        avg(noise.baseline_sd_uv) as baseline_sd_uv,
        avg(noise.window_sd_uv) as window_sd_uv,
        min(ratios.norm_baseline_sd_uv) as norm_baseline_sd_uv,
        min(ratios.norm_window_sd_uv) as norm_window_sd_uv
    from cohort_members as members
    join noise_metrics as noise using (recording_id, component)
    left join noise_ratios as ratios using (recording_id, component, condition, is_lowpassed)
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, condition, is_lowpassed,
    count(people.baseline_sd_uv) as n_subjects,
    avg(people.baseline_sd_uv) as baseline_sd_uv,
    avg(people.window_sd_uv) as window_sd_uv,
    min(people.norm_baseline_sd_uv) as norm_baseline_sd_uv,
    min(people.norm_window_sd_uv) as norm_window_sd_uv,
    quantile_cont(people.baseline_sd_uv, [0, 0.25, 0.5, 0.75, 1]) as baseline_quartiles_uv,
    quantile_cont(people.window_sd_uv, [0, 0.25, 0.5, 0.75, 1]) as window_quartiles_uv
from people
group by all;
