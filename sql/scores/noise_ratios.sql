-- Noise as a multiple of ERP CORE's mean. That table has no SDs, so there is no z score.
-- One row per recording, comparable component, condition and filter.
-- @baseline_ratio Baseline SD over ERP CORE's mean.
-- @window_ratio Plus-minus SD over ERP CORE's mean.
create or replace view noise_ratios as
select
    noise.recording_id,
    noise.subject_id,
    noise.session_id,
    noise.paradigm,
    noise.component,
    noise.condition,
    noise.is_lowpassed,
    noise.baseline_sd_uv,
    noise.window_sd_uv,
    norms.norm_baseline_sd_uv,
    norms.norm_window_sd_uv,
    noise.baseline_sd_uv / norms.norm_baseline_sd_uv as baseline_ratio,
    noise.window_sd_uv / norms.norm_window_sd_uv as window_ratio,
    matches.comparability
from noise_metrics as noise
join components using (recording_id, component)
join norm_matches as matches using (recording_id, component)
join erp_core_noise as norms
    on norms.component = matches.norm_component
    and norms.is_lowpassed = noise.is_lowpassed
    and norms.role = case
        when noise.condition in (components.first_condition, 'contralateral') then 'first'
        when noise.condition in (components.second_condition, 'ipsilateral') then 'second'
        when noise.condition = 'difference' then 'difference'
    end
where noise.baseline_sd_uv is not null;
