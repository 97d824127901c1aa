-- @title Did this brain follow the commands?
-- @caption One test of mu and beta power, guarded against muscle, arousal and drift. Not detected is
-- @caption no evidence of unconsciousness: it happens in healthy people too.
select
    recording_id,
    in_words(verdict) as "Verdict",
    format('{:.4f}', p_value) as "p",
    format('{:.4f}', p_unguarded) as "Unguarded p",
    format('{:.2f}', auc) as "AUC",
    format('{:.2f}', claassen_auc) as "Claassen's features",
    format('{:+.1f}, {:+.1f}', mu_change_db, beta_change_db) as "Motor mu, beta (dB)",
    format('{:.1f}', min_detectable_db) as "Smallest detectable dB",
    concat_ws('; ', format('{} pairs of {:.1f} s', n_pairs, period_s), null_reason, caveats) as "Basis"
from command_following
where recording_id in ($ids)
