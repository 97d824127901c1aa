-- @title Trials and responses
-- @caption What became of each condition. Accuracy is counted before artifact rejection. Where a
-- @caption condition is a kind of response, its stimuli, errors and accuracy are those of all
-- @caption trials that could have led to it.
-- @empty There are no trials.
with counts as (
    select recording_id, epoch_set, condition, n_binned, n_accepted, n_required
    from trial_counts
    join components using (recording_id, component)
    where recording_id in ($ids)
    qualify row_number() over (partition by recording_id, epoch_set, condition order by position) = 1
)
select
    recording_id,
    in_words(coalesce(nullif(epoch_set, 'main') || ': ', '') || condition) as "Condition",
    n_presented as "Presented",
    case when n_responses is not null then n_binned end as "With a fitting response",
    n_accepted || coalesce(' (needs ' || n_required || ')', '') as "Kept",
    n_errors as "Errors",
    format('{:.1f}%', accuracy_pct) as "Accuracy",
    format('{:.0f} ms', mean_rt_ms) as "Response time"
from (from behavior where recording_id in ($ids))
full join counts using (recording_id, epoch_set, condition)
order by epoch_set <> 'main', epoch_set, condition
