-- When the background changed. One row per recording and unbroken run of five-minute windows of one
-- estimated class. A window with too little usable signal has no class, and ends a run.
-- @start_s Start of the run, from the start of the recording.
-- @end_s Its end.
-- @continuity_index Mean over its usable seconds.
-- @usable_s Those seconds.
create or replace view background_periods as
with windows as (
    select
        *,
        window_number - row_number() over (
            partition by recording_id, estimated_continuity_class order by window_number
        ) as run
    from background_trends
    where estimated_continuity_class is not null
)
select
    recording_id, subject_id, session_id, paradigm, estimated_continuity_class,
    min(start_s) as start_s,
    max(end_s) as end_s,
    sum(continuity_index * usable_s) / sum(usable_s) as continuity_index,
    variant,
    sum(usable_s) as usable_s
from windows
group by recording_id, subject_id, session_id, paradigm, estimated_continuity_class, run, variant;
