-- @title Trials over time
-- @caption Each tick is a trial, in the row of its fate.
-- @empty There are no trials.
with trials as (
    from epochs where recording_id in ($ids)
),
runs as (
    select
        recording_id,
        run,
        sum(max(onset_s)) over (partition by recording_id order by run) - max(onset_s) as start_s
    from trials
    group by recording_id, run
)
select
    recording_id, nullif(epoch_set, 'main') || ' epochs' as panel, condition,
    round(start_s + onset_s, 1) as value, trial, run, round(onset_s, 1) as onset_s,
    coalesce(in_words(reject_reason), 'accepted') as label
from trials
join runs using (recording_id, run)
order by epoch_set <> 'main', epoch_set, trial
