-- Each variant beside the first analysis, on the recordings that have both, whatever their QC.
-- One row per task, variant and component that both define.
-- @n_recordings Recordings with both analyses.
-- @rms_sme_uv Root mean square SME of the mean amplitude, where both have one. Lower is better.
-- @first_rms_sme_uv The same, in the first analysis.
-- @mean_amplitude_uv Mean of those amplitudes. A filter that shrinks the SME may shrink this too.
-- @first_mean_amplitude_uv The same, in the first analysis.
-- @detected_share Share of the recordings in which the component was detected.
-- @first_detected_share The same, in the first analysis.
-- @discriminated_share Share in which any two conditions were told apart.
-- @first_discriminated_share The same, in the first analysis.
create or replace view variant_comparison as
with results as (
    select
        recordings.subject_id, recordings.session_id, task, source_files, recordings.variant,
        component, value, sme,
        (detections.verdict = 'detected')::int as is_detected,
        coalesce(is_told_apart, 0) as is_told_apart
    from recordings
    join detections using (recording_id)
    left join (from scored_measures where measure = 'mean_amplitude_uv')
        using (recording_id, component)
    left join (
        select recording_id, max((verdict = 'detected')::int) as is_told_apart
        from discrimination
        group by recording_id
    ) using (recording_id)
)
select
    base.task,
    own.variant,
    component,
    count(*) as n_recordings,
    sqrt(avg(pow(own.sme, 2)) filter (base.sme is not null)) as rms_sme_uv,
    sqrt(avg(pow(base.sme, 2)) filter (own.sme is not null)) as first_rms_sme_uv,
    avg(own.value) filter (base.value is not null) as mean_amplitude_uv,
    avg(base.value) filter (own.value is not null) as first_mean_amplitude_uv,
    avg(own.is_detected) as detected_share,
    avg(base.is_detected) as first_detected_share,
    avg(own.is_told_apart) as discriminated_share,
    avg(base.is_told_apart) as first_discriminated_share
from results as own
join results as base using (subject_id, session_id, component)
-- A loose file's task is its paradigm's name.
where own.variant is not null and base.variant is null
    and (own.task = base.task or own.source_files = base.source_files)
group by all;
