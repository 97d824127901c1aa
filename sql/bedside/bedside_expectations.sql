-- What a working set-up shows in awake controls, and the signs that it is not working. These
-- depend on the response, so they judge a cohort and never a recording. One row per cohort.
-- @n_recordings Recordings whose P3 could be tested.
-- @detected_share Share with a detected P3.
-- @median_amplitude_uv Median P3 difference at the primary site.
-- @median_latency_ms Median latency of its peak.
-- @parietal_share Share whose P3 is larger at Pz than at Fz and Cz.
-- @meets_presence Whether over 80% are detected.
-- @meets_amplitude Whether the median is 3 to 10 µV.
-- @meets_latency Whether the median latency is 300 to 500 ms.
-- @meets_topography Whether most are largest at Pz.
-- @n_no_peak Red flag: recordings with no local peak in the window.
-- @n_multiple_peaks Red flag: those with several peaks above half the largest.
-- @n_negative_peak Red flag: those whose peak is below zero.
-- @n_latency_out_of_range Red flag: those largest before 200 ms or at the end of the epoch.
create or replace view bedside_expectations as
with midline as (
    select
        recording_id,
        arg_max(site, mean_amplitude_uv) filter (site in ('Fz', 'Cz', 'Pz')) as largest_site,
        max(mean_amplitude_uv) filter (is_primary_site) as amplitude_uv,
        max(peak_amplitude_uv) filter (is_primary_site) as peak_uv,
        max(peak_latency_ms) filter (is_primary_site) as latency_ms,
        bool_or(is_local_peak) filter (is_primary_site) as has_peak
    from erp_measures
    semi join alignment_blocks using (recording_id)
    where component = 'P3' and condition = 'difference'
    group by recording_id
),
samples as (
    select
        recording_id,
        time_ms,
        lowpassed_uv,
        lowpassed_uv > greatest(lag(lowpassed_uv) over wave, lead(lowpassed_uv) over wave)
            as is_peak
    from waveform_samples
    semi join midline using (recording_id)
    where component = 'P3' and condition = 'difference' and is_primary_site and time_ms > 0
    window wave as (partition by recording_id order by time_ms)
),
shapes as (
    select
        recording_id,
        count(*) filter (is_peak and time_ms between 300 and 600 and lowpassed_uv > peak_uv / 2)
            as n_peaks,
        arg_max(time_ms, lowpassed_uv) as largest_ms
    from samples
    join midline using (recording_id)
    group by recording_id
)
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
    count(*) filter (not has_peak) as n_no_peak,
    count(*) filter (n_peaks > 1) as n_multiple_peaks,
    count(*) filter (peak_uv < 0) as n_negative_peak,
    count(*) filter (largest_ms not between 200 and 695) as n_latency_out_of_range
from cohort_recordings as cohorts
join detections using (recording_id)
join midline using (recording_id)
join shapes using (recording_id)
where detections.component = 'P3' and detections.verdict <> 'not_assessable'
group by cohorts.cohort_id, cohorts.paradigm, cohorts.task, cohorts.subject_group;
