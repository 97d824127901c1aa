-- @title The audio, with the tones as placed
-- @caption Each triangle should point at the start of a sound, and a cross marks where a logged tone
-- @caption was due but not placed. Of many blocks, the six that lost most tones or fit worst are shown.
-- @empty It has no audio, or was placed from the log alone.
with sounds as (from audio_excerpts where recording_id in ($ids)),
parts as (
    select recording_id, block, start_s as x, step_s as step, series(loudness, 2) as "value[]"
    from sounds
    union all by name
    select recording_id, block, unnest(unheard_s) as x, true as is_unheard from sounds
    union all by name
    select recording_id, block, onset_s as x, condition
    from epochs
    semi join sounds using (recording_id, block)
    where epoch_set = 'main'
)
select
    recording_id,
    format('Block {}: {} of {} tones placed', block, n_matched, n_logged)
        || coalesce(' (' || null_reason || ')', '') as panel,
    x, step, condition, is_unheard, "value[]"
from parts
join alignment_blocks using (recording_id, block)
order by n_logged - n_matched desc, block, x
