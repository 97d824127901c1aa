-- @title The audio, with the tones as placed
-- @caption Each triangle should point at the start of a sound. Of many blocks, the six that fit
-- @caption worst are shown.
-- @empty It has no audio, or was placed from the log alone.
with sounds as (from audio_excerpts where recording_id in ($ids)),
parts as (
    select recording_id, block, start_s as x, step_s as step, series(loudness, 2) as "value[]"
    from sounds
    union all by name
    select recording_id, block, onset_s as x, condition
    from epochs
    semi join sounds using (recording_id, block)
    where epoch_set = 'main'
)
select recording_id, 'Block ' || block as panel, x, step, condition, "value[]"
from parts
order by block, x
