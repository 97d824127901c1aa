-- The bedside checklist. One row per aligned recording. `snr` and the spreads across blocks depend
-- on the response, so they are shown here and never enter qc_status.
-- @is_log_only Whether any tone was placed from the log alone.
-- @max_residual_ms Largest distance of a tone from its expected time.
-- @is_aligned_within_50_ms Whether that is 50 ms or less; NULL without audio.
-- @n_rare_epochs Accepted rare trials.
-- @has_all_rare_tones Whether every logged rare tone was cut as an epoch.
-- @n_rejected Trials rejected, of either condition.
-- @baseline_sd_uv SD across the baseline of the rare average.
-- @is_baseline_flat Whether that is 5 µV or less. The baseline's mean is zero by construction.
-- @snr The P3 difference over its SME. It is negative for an inverted wave.
-- @block_sd_uv SD across blocks of the P3 difference.
-- @block_peak_sd_uv SD across blocks of the rare trials' peak.
-- @n_rare_cut Rare tones with signal under their whole epoch, before any rejection.
create or replace view bedside_qc as
with alignment as (
    select
        recording_id, subject_id, session_id, paradigm,
        bool_or(method = 'log_only') as is_log_only,
        max(max_residual_ms) as max_residual_ms,
        sum(n_logged)::integer as n_logged,
        sum(n_matched)::integer as n_matched,
        sum(n_logged_rare)::integer as n_logged_rare,
        sum(n_matched_rare)::integer as n_matched_rare
    from alignment_blocks
    group by all
),
blocks as (
    select
        recording_id,
        sum(n_rare_epochs)::integer as n_rare_epochs,
        sum(n_rare_epochs + n_standard_epochs)::integer as n_accepted,
        stddev_samp(difference_mean_amplitude_uv) as block_sd_uv,
        stddev_samp(peak_amplitude_uv) as block_peak_sd_uv
    from bedside_blocks
    group by recording_id
),
trials as (
    select
        recording_id,
        (count(*) filter (reject_reason = 'lead_in'))::integer as n_lead_in,
        (count(*) filter (
            condition = 'rare'
            and coalesce(reject_reason, '') not in ('edge_or_gap', 'outside_recording')
        ))::integer as n_rare_cut
    from epochs
    where block is not null and epoch_set = 'main'
    group by recording_id
),
baselines as (
    select recording_id, baseline_sd_uv
    from noise_metrics
    where component = 'P3' and condition = 'rare' and is_lowpassed
),
effects as (
    select recording_id, mean_amplitude_uv / nullif(sme_uv, 0) as snr
    from erp_measures
    where component = 'P3' and condition = 'difference' and is_primary_site
)
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    is_log_only,
    max_residual_ms,
    max_residual_ms <= 50 as is_aligned_within_50_ms,
    n_logged,
    n_matched,
    n_logged_rare,
    n_matched_rare,
    n_rare_epochs,
    coalesce(n_rare_cut, 0) = n_logged_rare as has_all_rare_tones,
    n_matched - n_accepted - coalesce(n_lead_in, 0) as n_rejected,
    baseline_sd_uv,
    baseline_sd_uv <= 5 as is_baseline_flat,
    snr,
    block_sd_uv,
    block_peak_sd_uv,
    n_rare_cut
from alignment
join blocks using (recording_id)
left join trials using (recording_id)
left join baselines using (recording_id)
left join effects using (recording_id);
