"""A paradigm's page. Every query takes `$paradigm`, and its rows carry their `cohort_id`."""

from dashboards import charts, look
from dashboards.figures.figure import JITTER, STAGES, Figure

_DEFINED = """(
    select cohort_id, component, min(position) as position, min(site) as site,
        min(window_start_ms) as start_ms, min(window_end_ms) as end_ms,
        min(scored_condition) as scored_condition
    from components join cohort_recordings using (recording_id, paradigm)
    where paradigm = $paradigm group by all
) as defined"""
_USABLE = """(
    select * from cohort_recordings anti join excluded_components using (recording_id)
    where paradigm = $paradigm
) as members"""
_HREF = "'../recordings/' || recording_id || '.html' as href"
_NOBODY = "No usable recording has this component's site. The first page says why."
_NO_DYNAMICS = "No recording that passes QC has clean stimulus-locked trials."

COHORTS = """
    select cohort_id, task, settings_id, rate_hz, subject_group,
        count(distinct subject_id) as n_subjects, count(*) as n_recordings
    from cohort_recordings where paradigm = $paradigm
    group by cohort_id, task, settings_id, rate_hz, subject_group
    order by subject_group <> 'everyone', n_recordings desc, task, subject_group, cohort_id
"""

FIGURES = (
    Figure(
        "grand_averages",
        "Grand averages",
        "Low-passed means across people, ± SEM. The measurement window is shaded.",
        _NOBODY,
        charts.waves,
        f"""select cohort_id, component || ' at ' || defined.site as panel, condition, time_ms,
            lowpassed_uv as value, lowpassed_sem_uv as error, start_ms, end_ms
        from grand_averages join {_DEFINED} using (cohort_id, component)
        where paradigm = $paradigm order by position, panel, cohort_id, condition, time_ms""",
    ),
    Figure(
        "scalp_maps",
        "Scalp maps",
        "Mean amplitude of the scored wave in its window, at each electrode. The nose is up.",
        "No usable recording has sites with known positions.",
        charts.scalp_map,
        f"""select cohort_id, component || ', ' || condition as panel, panel as scale, maps.site,
            map_x, map_y, mean_amplitude_uv as value
        from cohort_topography as maps join {_DEFINED} using (cohort_id, component)
        where paradigm = $paradigm and condition = scored_condition and map_x is not null
        order by position, panel, cohort_id, maps.site""",
        size="map",
    ),
    Figure(
        "distributions",
        "Measures against the norms",
        "The band is ERP CORE's mean ± 2 SD, where it is comparable. A bar opens one of its recordings.",
        _NOBODY,
        charts.distribution,
        f"""with scores as (
            select cohort_id, recording_id, component, position, measure, measures.value,
                norm_mean, norm_sd, comparability,
                greatest(
                    greatest(max(measures.value) over own, max(norm_mean + 2 * norm_sd) over own)
                    - least(min(measures.value) over own, min(norm_mean - 2 * norm_sd) over own), 1
                ) / 18 as width,
                case
                    when min(comparability) over own < max(comparability) over own then 'partly indicative'
                    else coalesce(replace(min(comparability) over own, '_', ' '), 'no norm')
                end as comparabilities
            from cohort_members as members join {_DEFINED} using (cohort_id, component)
            join scored_measures as measures using (recording_id, component)
            left join normative_scores using (recording_id, component, measure)
            where members.paradigm = $paradigm and measures.value is not null
            window own as (partition by component, measure)
        )
        select cohort_id,
            replace(measure[:-4], '_', ' ') || if(measure like '%uv', ' (µV)', ' (ms)') as unit,
            component || ' · ' || comparabilities || chr(10) || unit as panel,
            floor(value / width) * width as low, low + width as high, count(*) as n,
            array_to_string(list(recording_id order by recording_id)[:3], ', ') as names,
            '../recordings/' || min(recording_id) || '.html' as href,
            min(norm_mean) as norm_mean, min(norm_sd) as norm_sd
        from scores group by cohort_id, component, comparabilities, position, measure, low, width
        order by position, component, measure not like '%uv', measure, cohort_id, low""",
        size="small",
    ),
    Figure(
        "detection_rates",
        "Detection rates",
        "Not detected is no evidence of a poor outcome: many healthy people are not detected either.",
        "No recording has a verdict.",
        charts.bars("Recordings (%)", look.VERDICT_COLOURS),
        f"""select cohort_id, component as label, replace(verdict, '_', ' ') as part,
            100 * share as value, n_recordings || ' ' || part as detail
        from detection_rates join {_DEFINED} using (cohort_id, component)
        where paradigm = $paradigm order by position, cohort_id, label, part""",
    ),
    Figure(
        "spectra",
        "Spectrum of the ongoing EEG",
        "At the first component's site, before ocular correction.",
        _NOBODY,
        charts.lines("Frequency (Hz)", "Amplitude (µV)", is_log=True),
        f"""select cohort_id, frequency_hz as x, amplitude_uv as value
        from cohort_spectra join {_DEFINED} using (cohort_id, component)
        where paradigm = $paradigm and position = 1 and amplitude_uv > 0.001 order by all""",
    ),
    Figure(
        "noise_by_time",
        "Noise by time",
        "SD across people of the first component's plus-minus average.",
        "This needs two usable people.",
        charts.lines(look.TIME, "SD (µV)"),
        f"""select cohort_id, condition, time_ms as x, noise_sd_uv as value
        from grand_averages join {_DEFINED} using (cohort_id, component)
        where paradigm = $paradigm and position = 1 and noise_sd_uv is not null order by all""",
    ),
    Figure(
        "response_times",
        "Response times",
        "Accepted trials, with people weighted equally.",
        "No responses are marked in these recordings.",
        charts.response_times,
        """select cohort_id, condition, bin_start_ms, 100 * share as value
        from cohort_response_times where paradigm = $paradigm and epoch_set = 'main' order by all""",
    ),
    Figure(
        "field_power",
        "Global field power and AODEMR stages",
        "Mean ± SEM across people. The stages are one vendor's model, set for a visual Go/NoGo task.",
        _NO_DYNAMICS,
        charts.field_power,
        f"""with points as (
            select recording_id, condition, unnest(gfp_uv) as gfp_uv,
                round(start_ms + 1000 / rate_hz * unnest(range(len(gfp_uv))), 2) as time_ms
            from gfp_waveforms where paradigm = $paradigm
        ),
        people as (
            select cohort_id, members.subject_id, points.condition, time_ms, stage, start_ms, end_ms,
                avg(gfp_uv) as gfp_uv
            from points join {_USABLE} using (recording_id) {STAGES} group by all
        )
        select cohort_id, condition, time_ms, stage, start_ms, end_ms, avg(gfp_uv) as value,
            stddev_samp(gfp_uv) / sqrt(count(*)) as error
        from people group by all order by all""",
    ),
    Figure(
        "recovery",
        "Recovery of global field power",
        "A censored case had not recovered when the epoch ended, and stands at that time.",
        "No recording has a peak to recover from.",
        charts.recovery,
        f"""select * from (
            select cohort_id, recording_id, {_HREF}, {JITTER}, condition, condition as label,
                unnest(['To the noise floor', 'To one SD above baseline']) as panel,
                unnest([noise_floor_has_recovered, has_recovered]) as is_over,
                coalesce(unnest([noise_floor_recovery_ms, recovery_ms]), observed_ms) as value
            from gfp_recovery join {_USABLE} using (recording_id)
        ), lateral (select if(is_over, 'recovered', 'censored') as state)
        where is_over is not null order by panel desc, cohort_id, recording_id, condition""",
        size="pair",
    ),
    Figure(
        "ersp",
        "Spectral perturbation",
        "Mean across people. The conditions share one colour scale; the difference has its own.",
        _NO_DYNAMICS,
        charts.time_frequency,
        f"""with chosen as (
            select site from ersp_maps where paradigm = $paradigm group by site
            order by count(*) desc, site <> 'Fz', site limit 1
        ),
        people as (
            select cohort_id, members.subject_id, condition, site, time_ms, step_ms, frequency_hz,
                frequency_ratio as ratio, avg(power_db) as power_db
            from ersp_samples join {_USABLE} using (recording_id, paradigm)
            where site = (select site from chosen) group by all
        )
        select cohort_id, condition || ' at ' || site as panel, condition = 'difference' as scale,
            time_ms, step_ms, frequency_hz, ratio, round(avg(power_db), 2) as value
        from people group by all order by scale, panel, cohort_id, frequency_hz, time_ms""",
        size="trio",
    ),
    Figure(
        "power_shares",
        "Evoked, induced and baseline power",
        "Mean share of log total power from 40 to 300 ms, counting significant terms only.",
        "This needs 10 people analysed with the wavelet decomposition, as in gonogo-wavelet.",
        charts.bars(
            "Share of total power (%)",
            {"baseline": look.SKY, "evoked": look.GREEN, "induced": look.PURPLE},
        ),
        """select cohort_id, condition || ' at ' || site as panel, band as label, term as part,
            term as detail, avg(if(is_significant, share_pct, 0)) as value
        from wavelet_power_shares where paradigm = $paradigm and share_pct is not null
        group by cohort_id, condition, site, band, term
        order by panel, cohort_id, list_position(['t', 'a', 'b'], band[1]), band, term""",
        size="pair",
    ),
)
