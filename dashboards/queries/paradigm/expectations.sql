-- @title What awake controls should show
-- @caption The P3 should be found in over 80%, at 3 to 10 µV and 300 to 500 ms, and be largest at
-- @caption Pz. Only controls are counted: a patient's missing P3 says nothing of the set-up.
-- @caption The peak is that of the rare tones' own average.
-- @empty This needs bedside recordings of controls.
-- A group of controls is shown for itself, and for everyone.
with shown_for as (
    select distinct own.cohort_id as control_cohort_id, other.cohort_id
    from cohort_recordings as own
    join cohort_recordings as other using (recording_id)
    where own.paradigm = $paradigm and own.subject_group <> 'everyone'
)
select
    shown_for.cohort_id,
    unnest(['Detected', 'Median peak', 'Median peak latency', 'Largest at Pz']) as "Of the P3",
    subject_group as "Group",
    unnest([
        format('{:.0f}% of {}', 100 * detected_share, n_recordings),
        format('{:.1f} µV', median_rare_peak_uv),
        format('{:.0f} ms', median_rare_peak_latency_ms),
        format('{:.0f}%', 100 * parietal_share)
    ]) as "Found",
    unnest(['over 80%', '3 to 10 µV', '300 to 500 ms', 'most']) as "Expected",
    yes_or_no(unnest([meets_presence, meets_rare_peak, meets_rare_peak_latency, meets_topography]))
        as "Met"
from bedside_expectations
join shown_for on control_cohort_id = bedside_expectations.cohort_id
where is_of_controls
order by shown_for.cohort_id, subject_group, "Of the P3"
