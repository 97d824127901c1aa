-- The shape of each bedside P3 that could be tested, and its red flags. One row per recording.
-- In a patient these may be the brain's own; in awake controls they point to the set-up.
-- @amplitude_uv The P3 difference at the primary site.
-- @latency_ms Latency of its peak.
-- @largest_site Where, of Fz, Cz and Pz, it is largest.
-- @red_flags Any of no_peak, multiple_peaks, negative_peak and latency_out_of_range.
-- @rare_peak_uv The peak of the rare tones' own average at the primary site. Noise adds to it.
-- @rare_peak_latency_ms Its latency.
create or replace view bedside_flags as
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
        sem_uv,
        -- The lowest point on the way to the largest peak, from either side.
        case
            when time_ms < latency_ms
            then min(lowpassed_uv) filter (time_ms <= latency_ms)
                over (wave rows between current row and unbounded following)
            else min(lowpassed_uv) filter (time_ms >= latency_ms) over wave
        end as trough_uv,
        lowpassed_uv > greatest(lag(lowpassed_uv) over wave, lead(lowpassed_uv) over wave)
            as is_peak
    from waveform_samples
    join midline using (recording_id)
    where component = 'P3' and condition = 'difference' and is_primary_site and time_ms > 0
    window wave as (partition by recording_id order by time_ms)
),
shapes as (
    select
        recording_id,
        -- A ripple on the largest peak's flank, or one within the noise, is no peak of its own.
        count(*) filter (
            is_peak and time_ms between 300 and 600 and lowpassed_uv > peak_uv / 2
            and lowpassed_uv - trough_uv > greatest(peak_uv / 3, 2 * sem_uv)
        ) as n_other_peaks,
        arg_max(time_ms, lowpassed_uv) as largest_ms
    from samples
    join midline using (recording_id)
    group by recording_id
),
rare_peaks as (
    select recording_id, peak_amplitude_uv as rare_peak_uv, peak_latency_ms as rare_peak_latency_ms
    from erp_measures
    where component = 'P3' and condition = 'rare' and is_primary_site
)
select
    recording_id, subject_id, session_id, paradigm, verdict, amplitude_uv, latency_ms, largest_site,
    [
        flag for flag in [
            case when not has_peak then 'no_peak' end,
            case when n_other_peaks > 0 then 'multiple_peaks' end,
            case when peak_uv < 0 then 'negative_peak' end,
            case when largest_ms not between 200 and 695 then 'latency_out_of_range' end
        ] if flag is not null
    ] as red_flags,
    rare_peak_uv,
    rare_peak_latency_ms
from detections
join midline using (recording_id)
join shapes using (recording_id)
left join rare_peaks using (recording_id)
where component = 'P3' and verdict <> 'not_assessable';
