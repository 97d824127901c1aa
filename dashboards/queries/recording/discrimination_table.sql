-- @title Did this brain tell the conditions apart?
-- @caption One test over all sites and latencies, which weighs noisy trials instead of losing them.
-- @caption Not detected is no evidence of a poor outcome: compare the smallest detectable response
-- @caption with the one that you would expect.
select
    recording_id,
    in_words(contrast) as "Contrast",
    in_words(verdict) as "Verdict",
    format('{:.4f}', p_value) as "p",
    format('{:.2f} ({:.2f} to {:.2f})', auc, auc_low, auc_high) as "AUC (95% interval)",
    format('{}, {:.0f} ms', peak_site, peak_ms) as "Largest at",
    format('{:.1f}', min_detectable_uv) as "Smallest detectable µV",
    concat_ws('; ', format('{} and {} trials', n_first, n_second), null_reason, caveats) as "Basis"
from discrimination
where recording_id in ($ids)
order by epoch_set <> 'main', contrast
