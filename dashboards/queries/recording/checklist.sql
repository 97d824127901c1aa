-- @title Checklist
-- @caption The last three depend on the response, and never enter the QC status.
-- @empty This is for tones that were placed from a stimulus log.
select
    recording_id,
    unnest([
        'Tones lie within 50 ms', 'Every logged rare tone is an epoch', 'The baseline is flat',
        'Trials rejected', 'SNR of the P3', 'SD across blocks', 'Red flags'
    ]) as "Check",
    unnest([
        format('{:.0f} ms at most', max_residual_ms),
        format('{} of {}, and {} kept', n_rare_cut, n_logged_rare, n_rare_epochs),
        format('SD {:.1f} µV', baseline_sd_uv),
        n_rejected::varchar,
        format('{:.1f}', snr),
        format('{:.1f} µV', block_sd_uv),
        coalesce(nullif(in_words(array_to_string(red_flags, ', ')), ''), 'none')
            || case when red_flags is null then ' could be sought' else '' end
    ]) as "Found",
    yes_or_no(unnest([is_aligned_within_50_ms, has_all_rare_tones, is_baseline_flat])) as "Met"
from bedside_qc
left join bedside_flags using (recording_id)
where recording_id in ($ids)
