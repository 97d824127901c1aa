-- @title Single trials
-- @caption Each trial is scored by all the others. The less the rows overlap, the higher the AUC.
-- @empty No contrast was tested.
select
    recording_id, in_words(contrast) as panel, condition, in_words(condition) as label,
    jitter(trial::varchar) as jitter, round(score, 2) as value, trial, run,
    round(onset_s, 1) as onset_s
from discrimination_trials
left join (select recording_id, epoch_set, trial, run, onset_s from epochs)
    using (recording_id, epoch_set, trial)
where recording_id in ($ids)
order by panel, trial
