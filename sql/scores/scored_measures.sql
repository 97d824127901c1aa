-- The five measures of each component's scored wave at its primary site, in long form.
-- One row per recording, component and measure; none where the wave could not be measured.
-- @measure A column name of erp_measures.
-- @value The measure, in its own unit; NULL if its measurement failed.
-- @sme Its standardized measurement error.
-- @null_reason Why the value gets no score: noise alone has peaks, and most lie in the normal range.
create or replace view scored_measures as
with waves as (
    select
        measures.recording_id,
        measures.subject_id,
        measures.session_id,
        measures.paradigm,
        measures.component,
        components.polarity,
        unnest([
            'mean_amplitude_uv', 'peak_amplitude_uv', 'peak_latency_ms', 'area_latency_ms',
            'onset_latency_ms'
        ]) as measure,
        unnest([
            mean_amplitude_uv, peak_amplitude_uv, peak_latency_ms, area_latency_ms, onset_latency_ms
        ]) as value,
        unnest([
            sme_uv, peak_amplitude_sme_uv, peak_latency_sme_ms, area_latency_sme_ms,
            onset_latency_sme_ms
        ]) as sme,
        unnest([null, no_peak, no_peak, no_peak, no_peak]) as null_reason,
        measures.variant
    from erp_measures as measures
    join components using (recording_id, component)
    left join (
        select recording_id, component,
            'the component is ' || replace(verdict, '_', ' ') || ', so its peak may be noise' as no_peak
        from detections
        where verdict <> 'detected'
    ) using (recording_id, component)
    where measures.is_primary_site
        and measures.condition = components.scored_condition
        and measures.mean_amplitude_uv is not null
)
select waves.* replace (
    case when failed.null_reason is null then value end as value,
    case when failed.null_reason is null then sme end as sme,
    coalesce(failed.null_reason, waves.null_reason) as null_reason
)
from waves
left join failed_measurements as failed using (recording_id, component);
