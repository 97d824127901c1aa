-- Each paradigm's conditions, with the two of its contrast first.
with ranked as (
    select distinct
        counts.paradigm,
        epoch_set,
        condition,
        list_position([first_condition, second_condition], condition) as role
    from trial_counts as counts
    join components using (recording_id, component)
    union
    select paradigm, epoch_set, condition, null
    from epochs
    semi join (from recordings where kind in ('command', 'tracking')) using (recording_id)
)
select paradigm, list(condition order by role, condition) as conditions
from ranked
group by paradigm, epoch_set
order by paradigm, epoch_set
