"""A recording's page. Every query takes a list `$ids`, and its rows carry their `recording_id`."""

from dashboards import charts, look
from dashboards.figures.figure import STAGES, Figure, Listing

_OWN = "recording_id in (select unnest($ids))"
_NO_AVERAGE = "There is no average at the component's site. The findings above say why."
_NO_DYNAMICS = "There are no clean stimulus-locked trials to compute this from."

VERDICTS = Listing(
    "Verdicts",
    "Not detected is no evidence of a poor outcome. Compare the smallest detectable effect with "
    "the effect that you would expect.",
    "Nothing was tested.",
    f"""select recording_id, component as "Component",
        components.scored_condition || ' at ' || components.site as "Wave",
        replace(verdict, '_', ' ') as "Verdict",
        format('{{:.2f}} ({{:.2f}} to {{:.2f}})', effect_uv, ci_low_uv, ci_high_uv) as "µV (95% interval)",
        format('{{:.4f}}', p_adjusted) as "Adjusted p",
        format('{{:.2f}}', min_detectable_uv) as "Smallest detectable µV",
        coalesce(null_reason, n_tested || ' trials') as "Basis"
    from detections join components using (recording_id, component) where {_OWN} order by position""",
)

FIGURES = (
    Figure(
        "waveforms",
        "Waveforms",
        "Low-passed averages ± SEM across trials. The measurement window is shaded.",
        _NO_AVERAGE,
        charts.waves,
        f"""select recording_id, component || ' at ' || components.site as panel, condition, time_ms,
            lowpassed_uv as value, sem_uv as error, window_start_ms as start_ms, window_end_ms as end_ms
        from waveform_samples join components using (recording_id, component)
        where {_OWN} and is_primary_site order by position, condition, time_ms""",
    ),
    Figure(
        "verdicts",
        "Effects",
        "The window mean of each component's scored wave.",
        "No component could be tested.",
        charts.verdicts,
        f"""select recording_id, component as label, effect_uv as value, ci_low_uv as low,
            ci_high_uv as high, replace(verdict, '_', ' ') as verdict
        from detections join components using (recording_id, component)
        where {_OWN} and effect_uv is not null order by position""",
    ),
    Figure(
        "normative_position",
        "Normative position",
        "Lines span the z that this recording's own error allows. The band is ± 2 SD.",
        "No norm is comparable: ERP CORE's need its site and window, and local ones 3 controls.",
        charts.normative_position,
        f"""select recording_id, source as panel, replace(measure[:-4], '_', ' ') as label,
            z_score as value, z_low as low, z_high as high
        from (
            select *, component || ' against ERP CORE, ' || replace(comparability, '_', ' ') as source
            from normative_scores
            union all by name
            select *, component || ' against ' || norm_n || ' local controls'  as source
            from local_normative_scores anti join norm_matches using (recording_id, component)
            where measure like '%amplitude%'
        )
        where {_OWN} and z_score is not null order by panel, measure not like '%uv', label""",
    ),
    Figure(
        "all_sites",
        "All sites",
        "The first component's scored wave, from the front of the head to the back.",
        "There is no average.",
        charts.all_sites,
        f"""select recording_id, '' as scale, samples.site as label,
            15.625 * round(time_ms / 15.625) as time_ms, 15.625 as step_ms, round(avg(amplitude_uv), 2) as value
        from waveform_samples as samples join components using (recording_id, component)
        left join (select recording_id as own_id, channel, map_y from channels)
            on own_id = recording_id and channel = split_part(samples.site, '/', 1)
        where {_OWN} and position = 1 and condition = scored_condition
        group by recording_id, samples.site, round(time_ms / 15.625), map_y
        order by map_y desc, samples.site, time_ms""",
    ),
    Figure(
        "field_power",
        "Global field power and AODEMR stages",
        "Dotted lines are the noise floor. The stages are one vendor's model.",
        _NO_DYNAMICS,
        charts.field_power,
        f"""with points as (
            select recording_id, condition, unnest(gfp_uv) as value, unnest(noise_floor_uv) as floor,
                start_ms + 1000 / rate_hz * unnest(range(len(gfp_uv))) as time_ms
            from gfp_waveforms where {_OWN}
        )
        select points.*, stage, start_ms, end_ms from points {STAGES} order by points.condition, time_ms""",
    ),
    Figure(
        "ersp",
        "Spectral perturbation",
        "The conditions share one colour scale; the difference has its own.",
        _NO_DYNAMICS,
        charts.time_frequency,
        f"""select recording_id, condition || ' at ' || site as panel, condition = 'difference' as scale,
            time_ms, step_ms, frequency_hz, frequency_ratio as ratio, round(power_db, 1) as value
        from ersp_samples semi join (
            select recording_id, first(site order by site <> 'Fz', site) as site
            from ersp_maps where {_OWN} group by recording_id
        ) using (recording_id, site)
        where {_OWN} order by scale, panel, frequency_hz, time_ms""",
        size="trio",
    ),
    Figure(
        "timeline",
        "Trials over time",
        "Each tick is a trial, in the row of its fate.",
        "There are no trials.",
        charts.timeline,
        f"""with trials as (select * from epochs where {_OWN} and epoch_set = 'main'),
        runs as (
            select recording_id, run,
                sum(max(onset_s)) over (partition by recording_id order by run) - max(onset_s) as start_s
            from trials group by recording_id, run
        )
        select recording_id, condition, round(start_s + onset_s, 1) as value,
            coalesce(replace(reject_reason, '_', ' '), 'accepted') as label
        from trials join runs using (recording_id, run) order by trial""",
    ),
    Figure(
        "blinks",
        "The average blink",
        "The vertical eye channel, or frontal sites, before and after ocular correction.",
        "No blinks were found, or there is no channel near the eyes.",
        charts.before_and_after,
        f"""select * from (
            select recording_id, unnest(before_uv) as before, unnest(after_uv) as after,
                start_ms + 1000 / rate_hz * unnest(range(len(before_uv))) as time_ms
            from blink_waveforms where {_OWN}
        ) unpivot (value for state in (before, after)) order by state, time_ms""",
    ),
    Figure(
        "alignment",
        "Alignment by block",
        "How many of each block's logged tones were heard, and how punctually.",
        "This recording has its own event markers, or could not be aligned.",
        charts.bars("Tones", {"placed": look.BLUE, "not placed": look.VERMILION}),
        f"""select recording_id,
            format('{{}}: {{}}', block, coalesce(
                null_reason, 'within ' || ceil(max_residual_ms)::int || ' ms', 'from the log alone'
            )) as label,
            unnest(['placed', 'not placed']) as part, unnest([n_matched, n_logged - n_matched]) as value,
            n_matched_rare || ' of ' || n_logged_rare || ' rare tones placed' as detail
        from alignment_blocks where {_OWN} order by block, part""",
    ),
)

LISTINGS = (
    Listing(
        "What cleaning did",
        "Components that were kept are in the table cleaning_decisions.",
        "The recording was not cleaned.",
        f"""select recording_id, step as "Step", target as "Target", action as "Action",
            format('{{:.1f}} {{}}', value, case step
                when 'threshold' then 'µV' when 'ica' then '% of variance' else 's' end) as "Value",
            reason as "Reason"
        from cleaning_decisions where {_OWN} and not (step = 'ica' and action = 'kept')
        order by step, target <> 'all', target""",
    ),
    Listing(
        "This subject's other recordings",
        "The mean amplitude is that of each one's first component.",
        "There are none.",
        f"""select own.recording_id, others.session_id || ' · ' || others.task as "Session and task",
            others.recording_id || '.html' as href,
            strftime(others.recorded_at, '%Y-%m-%d') as "Recorded", qc_status as "QC",
            component || format(' {{:.2f}} ± {{:.2f}} µV', value, sme) as "Mean amplitude ± SME"
        from (select recording_id, subject_id from recordings where {_OWN}) as own
        join recordings as others on others.subject_id = own.subject_id
        join recording_qc as qc on qc.recording_id = others.recording_id
        left join (
            select * from scored_measures join components using (recording_id, component)
            where position = 1 and measure = 'mean_amplitude_uv'
        ) as measures on measures.recording_id = others.recording_id
        where others.recording_id <> own.recording_id order by others.recorded_at, others.recording_id""",
    ),
    Listing(
        "Provenance",
        "The full settings are in recordings.paradigm_json.",
        "",
        f"""select * from (
            select recording_id, array_to_string(source_files, ', ') as "Files",
                format('{{:.0f}} s in {{}} run(s), {{}} scalp channels at {{:g}} Hz, reference {{}}',
                    duration_s, n_runs, n_scalp_channels, rate_hz, reference) as "Signal",
                paradigm || ', settings ' || settings_id as "Paradigm",
                version || strftime(ingested_at, ', ingested %Y-%m-%d %H:%M UTC') as "Version",
                software || '; algorithms ' || algorithm_version as "Software",
                fingerprint as "Fingerprint"
            from recordings where {_OWN}
        ) unpivot ("Value" for "Item" in (columns(* exclude (recording_id))))""",
    ),
)

# Everything on the page that can change while the recording's version stays the same.
HEADINGS = """
    with scores as (
        select recording_id, bit_xor(hash(component, measure, round(z_score, 3), note)) as scores
        from (
            select *, comparability as note from normative_scores
            union all by name
            select *, norm_n::varchar as note
            from local_normative_scores anti join norm_matches using (recording_id, component)
        )
        group by recording_id
    )
    select
        recording_id, recordings.subject_id, recordings.session_id, task, recordings.paradigm,
        is_simulated, if(status = 'ok', qc_status, status) as state, reasons, subject_group,
        strftime(recorded_at, '%Y-%m-%d %H:%M UTC') as recorded,
        scores,
        bit_xor(hash(recording_id, version, fingerprint, qc_status))
            over (partition by recordings.subject_id) as siblings
    from recordings
    join recording_qc using (recording_id)
    join subjects on subjects.subject_id = recordings.subject_id
    left join scores using (recording_id)
    order by recording_id
"""
