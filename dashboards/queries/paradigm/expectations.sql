-- @title What awake controls should show
-- @caption The P3 should be found in over 80%, at 3 to 10 µV and 300 to 500 ms, and be largest at
-- @caption Pz.
-- @empty This is for bedside recordings.
select
    cohort_id,
    unnest(['Detected', 'Median amplitude', 'Median latency', 'Largest at Pz']) as "Of the P3",
    unnest([
        format('{:.0f}% of {}', 100 * detected_share, n_recordings),
        format('{:.1f} µV', median_amplitude_uv),
        format('{:.0f} ms', median_latency_ms),
        format('{:.0f}%', 100 * parietal_share)
    ]) as "Found",
    unnest(['over 80%', '3 to 10 µV', '300 to 500 ms', 'most']) as "Expected",
    yes_or_no(unnest([meets_presence, meets_amplitude, meets_latency, meets_topography])) as "Met"
from bedside_expectations
where paradigm = $paradigm
order by cohort_id, "Of the P3"
