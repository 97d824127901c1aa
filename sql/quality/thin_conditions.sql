-- The conditions with too few accepted trials to test. One row per recording, component and such
-- condition; `difference` is among them if either of its parents is.
-- @is_scored Whether the component's scored wave is made of it.
-- @null_reason How many trials are left, in words.
create or replace table thin_conditions as
with thin as (
    select
        recording_id,
        component,
        epoch_set,
        unnest(
            [condition] || case
                when condition in (first_condition, second_condition) then ['difference'] else []
            end
        ) as wave,
        scored_condition,
        format(
            'only {} {} left (minimum {})',
            counted(n_accepted, condition || ' trial'), is_or_are(n_accepted),
            coalesce(min_tested_trials, 6)
        ) as null_reason
    from trial_counts
    join components using (recording_id, component)
    where n_accepted < coalesce(min_tested_trials, 6)
)
select
    recording_id, component, epoch_set, wave as condition, wave = scored_condition as is_scored,
    min(null_reason) as null_reason
from thin
group by all;
