-- When each usable recording came to exist, for joins that must not see the future.
-- A clock time with no zone counts from the latest instant that it could mean.
-- @available_at When its signal had ended, and a training set may use it; NULL if it is undated.
-- @hours_since_injury From the imported injury time to the start of the recording.
-- @started_at When it had started.
create or replace view recording_times as
with started as (
    select *, coalesce(unix_s(recorded_at), unix_s(recorded_local) + 12 * 3600) as start_s
    from recordings
    where status = 'ok'
)
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    task,
    recorded_at,
    -- Algorithm version 1 did not store the end, which cannot be later than this sum.
    to_timestamp(
        start_s + coalesce(elapsed_s, coalesce(last_run_lag_s, 0) + coalesce(duration_s, 0))
    ) as available_at,
    (unix_s(recorded_at) - unix_s(subjects.injury_at)) / 3600 as hours_since_injury,
    to_timestamp(start_s) as started_at,
    variant,
    kind
from started
join subjects using (subject_id);
