-- @title The audio, with the sounds as placed
-- @caption Each triangle should point at the start of a sound. Of many blocks or trials, the six
-- @caption that fit worst are shown.
-- @empty It has no audio, or was placed from the log alone.
with sounds as (from audio_excerpts where recording_id in ($ids)),
spoken as (from alignment_trials where recording_id in ($ids)),
parts as (
    select recording_id, block, start_s as x, step_s as step, series(loudness, 2) as "value[]"
    from sounds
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
    case when recording_id in (select recording_id from spoken) then 'Trial ' else 'Block ' end
        || block as panel,
    x, step, condition, "value[]"
from parts
order by block, x
