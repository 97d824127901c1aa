-- @title Did this brain track the speech?
-- @caption Words show only hearing. Phrases and sentences need not show comprehension, since the sound
-- @caption has a little of their rhythm. Not detected is no evidence of unconsciousness.
select
    recording_id,
    format('{}, {:.2f} Hz', in_words(rate), frequency_hz) as "Rate",
    in_words(verdict) as "Verdict",
    format('{:.4f}', p_value) as "p",
    format('{:.2f} ({:.2f})', itpc, chance_itpc) as "ITPC (chance)",
    format('{:.3f}', ppc) as "PPC",
    concat_ws('; ', format('{} trials', n_trials), null_reason, caveats) as "Basis"
from language_tracking
where recording_id in ($ids)
order by frequency_hz desc
