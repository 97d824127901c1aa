-- @title Background
-- @caption Each point opens its recording.
with measures as (
    select
        cohort_id, recording_id, '../recordings/' || recording_id || '.html' as href,
        jitter(recording_id) as jitter, qc_status, '' as label,
        unnest(['Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio']) as panel,
        unnest([1, 2, 3]) as position,
        unnest([continuity_index, typical_amplitude_uv, alpha_delta_ratio]) as value
    from cohort_recordings
    join background_eeg using (recording_id)
    join recording_qc using (recording_id)
    where cohort_recordings.paradigm = $paradigm
)
select * exclude (position) from measures where value is not null order by position, recording_id
