-- @title Single trials
-- @caption Each trial is scored by all the others. The less the rows overlap, the higher the AUC.
-- @empty No contrast was tested.
select
    recording_id, in_words(contrast) as panel, condition, in_words(condition) as label,
    jitter(trial::varchar) as jitter, round(score, 2) as value
from discrimination_trials
where recording_id in ($ids)
order by panel, trial
