-- @title The audio, with the sounds as placed
-- @caption Each triangle should point at the start of a sound, and a cross marks where a logged tone
-- @caption was due but not placed. Of many blocks, the six that lost most tones or fit worst are shown.
-- @caption Of spoken trials, the six that are timed least exactly are shown.
-- @empty It has no audio, or was placed from the log alone.
with sounds as (from audio_excerpts where recording_id in ($ids)),
spoken as (from alignment_trials where recording_id in ($ids)),
parts as (
    select recording_id, block, start_s as x, step_s as step, series(loudness, 2) as "value[]"
    from sounds
    union all by name
    select recording_id, block, unnest(unheard_s) as x, true as is_unheard from sounds
    union all by name
    select recording_id, block, onset_s as x, condition
    from epochs
    semi join sounds using (recording_id, block)
    anti join spoken using (recording_id)
    where epoch_set = 'main'
    union all by name
    select recording_id, trial as block, heard_s as x, label as condition
    from spoken
    where (recording_id, trial) in (select (recording_id, block) from sounds)
)
select
    recording_id,
    coalesce(
        format('Block {}: {} of {} tones placed', block, n_matched, n_logged)
            || coalesce(' (' || null_reason || ')', ''),
        'Trial ' || block
    ) as panel,
    x, step, condition, is_unheard, "value[]"
from parts
left join alignment_blocks using (recording_id, block)
order by n_logged - n_matched desc, block, x
