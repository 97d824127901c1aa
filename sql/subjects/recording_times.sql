-- When each usable recording came to exist, for joins that must not see the future.
-- Runs within an hour of the start are one sitting; a later one moves the time to its own start.
-- A clock time with no zone counts from the latest instant that it could mean.
-- @available_at From when a training set may use the recording; NULL if its date is unknown.
-- @hours_since_injury From the imported injury time to the start of the recording.
create or replace view recording_times as
select
    recordings.recording_id,
    recordings.subject_id,
    recordings.session_id,
    recordings.paradigm,
    recordings.task,
    recordings.recorded_at,
    to_timestamp(
        coalesce(epoch(recordings.recorded_at), epoch(recordings.recorded_local) + 12 * 3600)
        + case when recordings.last_run_lag_s > 3600 then recordings.last_run_lag_s else 0 end
    ) as available_at,
    (epoch(recordings.recorded_at) - epoch(subjects.injury_at)) / 3600 as hours_since_injury
from recordings
join subjects using (subject_id)
where recordings.status = 'ok';
