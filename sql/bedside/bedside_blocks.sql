-- The P3 of each block of a bedside oddball. A block holds about four rare tones, so these values
-- show consistency and decide nothing. One row per recording and logged block.
-- @n_rare_epochs Accepted rare trials.
-- @n_standard_epochs Accepted standard trials.
-- @rare_mean_amplitude_uv Mean of the rare trials' window means.
-- @difference_mean_amplitude_uv The same, less that of the standards.
create or replace view bedside_blocks as
with amplitudes as (
    select
        recording_id,
        epochs.block,
        count(*) filter (epochs.condition = 'rare') as n_rare_epochs,
        count(*) filter (epochs.condition = 'standard') as n_standard_epochs,
        avg(trials.mean_amplitude_uv) filter (epochs.condition = 'rare') as rare_uv,
        avg(trials.mean_amplitude_uv) filter (epochs.condition = 'standard') as standard_uv
    from epochs
    left join (select * from trial_amplitudes where component = 'P3') as trials
        using (recording_id, epoch_set, trial)
    where epochs.is_accepted and epochs.block is not null and epoch_set = 'main'
    group by all
)
select
    recording_id,
    blocks.subject_id,
    blocks.session_id,
    blocks.paradigm,
    block,
    blocks.n_logged_rare,
    blocks.n_matched_rare,
    coalesce(amplitudes.n_rare_epochs, 0) as n_rare_epochs,
    coalesce(amplitudes.n_standard_epochs, 0) as n_standard_epochs,
    amplitudes.rare_uv as rare_mean_amplitude_uv,
    amplitudes.rare_uv - amplitudes.standard_uv as difference_mean_amplitude_uv,
    peaks.peak_amplitude_uv,
    peaks.peak_latency_ms
from alignment_blocks as blocks
left join amplitudes using (recording_id, block)
left join (select * from block_peaks where component = 'P3') as peaks using (recording_id, block);
