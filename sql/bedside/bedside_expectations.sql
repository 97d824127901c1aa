-- What a working set-up shows in awake controls, and the signs that it is not working. These
-- depend on the response, so they judge a cohort and never a recording. One row per cohort.
-- @n_recordings Recordings whose P3 could be tested.
-- @detected_share Share with a detected P3.
-- @median_amplitude_uv Median P3 difference at the primary site.
-- @median_latency_ms Median latency of its peak.
-- @parietal_share Share whose P3 is larger at Pz than at Fz and Cz.
-- @meets_presence Whether over 80% are detected.
-- @meets_amplitude Whether median_amplitude_uv is 3 to 10 µV.
-- @meets_latency Whether the median latency is 300 to 500 ms.
-- @meets_topography Whether most are largest at Pz.
-- @median_rare_peak_uv Median peak of the rare tones' average, which the plan's range is for.
-- @median_rare_peak_latency_ms Its median latency.
-- @meets_rare_peak Whether that peak is 3 to 10 µV.
-- @meets_rare_peak_latency Whether its latency is 300 to 500 ms.
-- @n_no_peak Red flag: recordings with no local peak in the window.
-- @n_multiple_peaks Red flag: those with a second peak, over half as high and apart from it.
-- @n_negative_peak Red flag: those whose peak is below zero.
-- @n_latency_out_of_range Red flag: those largest before 200 ms or at the end of the epoch.
-- @flagged_recordings The recordings with any red flag; bedside_flags says which.
-- @is_of_controls Whether all are controls. For anyone else, a missed expectation is no fault.
create or replace view bedside_expectations as
select
    cohorts.cohort_id, cohorts.paradigm, cohorts.task, cohorts.subject_group,
    count(*) as n_recordings,
    avg((verdict = 'detected')::int) as detected_share,
    median(amplitude_uv) as median_amplitude_uv,
    median(latency_ms) as median_latency_ms,
    avg((largest_site = 'Pz')::int) as parietal_share,
    detected_share > 0.8 as meets_presence,
    median_amplitude_uv between 3 and 10 as meets_amplitude,
    median_latency_ms between 300 and 500 as meets_latency,
    parietal_share > 0.5 as meets_topography,
    count(*) filter (list_contains(red_flags, 'no_peak')) as n_no_peak,
    count(*) filter (list_contains(red_flags, 'multiple_peaks')) as n_multiple_peaks,
    count(*) filter (list_contains(red_flags, 'negative_peak')) as n_negative_peak,
    count(*) filter (list_contains(red_flags, 'latency_out_of_range')) as n_latency_out_of_range,
    coalesce(list(recording_id order by recording_id) filter (len(red_flags) > 0), [])
        as flagged_recordings,
    bool_and(is_control) as is_of_controls,
    median(rare_peak_uv) as median_rare_peak_uv,
    median(rare_peak_latency_ms) as median_rare_peak_latency_ms,
    median_rare_peak_uv between 3 and 10 as meets_rare_peak,
    median_rare_peak_latency_ms between 300 and 500 as meets_rare_peak_latency
from cohort_recordings as cohorts
join bedside_flags using (recording_id)
join subjects on subjects.subject_id = cohorts.subject_id
group by cohorts.cohort_id, cohorts.paradigm, cohorts.task, cohorts.subject_group;
