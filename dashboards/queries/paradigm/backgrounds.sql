-- @title Background
-- @caption Each point opens its recording. Discharges and rhythmic delta are estimates.
with measures as (
    select
        cohort_id, recording_id, link(recording_id) as href,
        jitter(recording_id) as jitter, qc_status, '' as label,
        unnest([
            'Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio',
            'Share with periodic discharges', 'Share with rhythmic delta', 'Spectral edge (Hz)'
        ]) as panel,
        unnest(range(6)) as position,
        unnest([
            continuity_index, typical_amplitude_uv, alpha_delta_ratio, periodic_share,
            rhythmic_delta_share, spectral_edge_hz
        ]) as value
    from cohort_recordings
    join background_eeg using (recording_id)
    join recording_qc using (recording_id)
    where cohort_recordings.paradigm = $paradigm
)
select * exclude (position) from measures where value is not null order by position, recording_id
