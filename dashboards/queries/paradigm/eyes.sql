-- @title Eye channels on the event
-- @caption Means across people, before and after ocular correction. What is left of a blink has
-- @caption opposite signs above and below the eye; the brain's own wave has the same sign.
-- @empty There is no eye or frontal channel.
with waves as (
    select
        cohort_id, channel, is_stand_in, condition, min(time_ms) as start_ms,
        (max(time_ms) - min(time_ms)) / (count(*) - 1) as step,
        list(before_uv order by time_ms) as befores, list(after_uv order by time_ms) as afters
    from grand_average_eyes
    where paradigm = $paradigm
    group by cohort_id, channel, is_stand_in, condition
)
select
    cohort_id, channel || case when is_stand_in then ', from frontal sites' else '' end as panel,
    condition, unnest(['before', 'after']) as state, start_ms as time_ms, step,
    unnest([series(befores, 2), series(afters, 2)]) as "value[]"
from waves
order by channel like '%eye', panel, cohort_id, condition, state
