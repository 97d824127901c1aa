-- When each usable recording came to exist, for joins that must not see the future.
-- A clock time with no zone counts from the latest instant that it could mean. A recording
-- that is timed from the injury alone has instants only if the injury's time was imported.
-- @available_at When its signal had ended, and a training set may use it; NULL if it is undated.
-- @hours_since_injury From the injury to the start: by the files' own clock, or the imported time.
-- @started_at When it had started.
create or replace view recording_times as
with started as (
    select
        recordings.*,
        unix_s(subjects.injury_at) as injury_s,
        coalesce(
            unix_s(recorded_at), unix_s(recorded_local) + 12 * 3600, injury_s + since_injury_s
        ) as start_s
    from recordings
    join subjects using (subject_id)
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
    coalesce(since_injury_s, unix_s(recorded_at) - injury_s) / 3600 as hours_since_injury,
    to_timestamp(start_s) as started_at,
    variant,
    kind
from started;
