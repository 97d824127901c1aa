"""The first page: which recordings to distrust, and why."""

from dashboards import charts, look
from dashboards.figures.figure import JITTER, Figure

_POINT = f"recording_id, 'recordings/' || recording_id || '.html' as href, qc_status, {JITTER}"
_FIRST = "(select * from components where position = 1) as components"
_LABEL = "components.paradigm || ' · ' || component as label"

RECORDINGS = """
    select
        recording_id, recordings.subject_id, recordings.session_id, task, recordings.paradigm,
        if(status = 'ok', qc_status, status) as state,
        coalesce(reasons, '') as reasons,
        strftime(coalesce(recorded_at::timestamp, recorded_local), '%Y-%m-%d') as day,
        100 - 100 * rejected_share as kept_pct
    from recordings
    join recording_qc using (recording_id)
    left join (
        select recording_id, max(rejected_share) as rejected_share from component_trials group by all
    ) using (recording_id)
    order by
        list_position(['failed', 'fail', 'skipped', 'warn', 'pass'], state), kept_pct, recording_id
"""

FIGURES = (
    Figure(
        "trials_kept",
        "Trials kept",
        "Each point opens its recording. The dashed line is ERP CORE's minimum.",
        "No recording has any trials yet.",
        charts.strip_plot("Trials kept (%)", mark_at=75),
        f"""select {_POINT}, components.paradigm as label, 100 - 100 * rejected_share as value
        from component_trials join {_FIRST} using (recording_id, component)
        join recording_qc using (recording_id) where rejected_share is not null order by all""",
    ),
    Figure(
        "rejections",
        "Why trials were rejected",
        "The first test that each trial failed.",
        "No trial was rejected.",
        charts.bars("Trials (%)"),
        """select paradigm as label, replace(reject_reason, '_', ' ') as part, part as detail,
            100 * count(*) / sum(count(*)) over (partition by paradigm) as value
        from epochs group by paradigm, reject_reason qualify reject_reason is not null order by all""",
    ),
    Figure(
        "noise",
        "Noise against ERP CORE",
        "Plus-minus noise of the difference wave. The dashed line is ERP CORE's mean.",
        "No recording has a component that can be compared with ERP CORE's.",
        charts.strip_plot("Noise (× ERP CORE's mean)", mark_at=1),
        f"""select {_POINT}, noise.paradigm || ' · ' || component as label, window_ratio as value
        from noise_ratios as noise join recording_qc using (recording_id)
        where condition = 'difference' and is_lowpassed and window_ratio is not null order by all""",
    ),
    Figure(
        "sme",
        "Measurement error",
        "SME of the first component's mean amplitude. Lower is more precise.",
        "No component could be measured at its site.",
        charts.strip_plot("SME (µV)"),
        f"""select {_POINT}, {_LABEL}, sme as value
        from scored_measures join {_FIRST} using (recording_id, component)
        join recording_qc using (recording_id)
        where measure = 'mean_amplitude_uv' and sme is not null order by all""",
    ),
    Figure(
        "bad_channels",
        "Bad channels by electrode",
        "One that keeps failing points to the cap. A bar opens its latest recording.",
        "No channel was found bad.",
        charts.bars(
            "Recordings",
            {"interpolated": look.BLUE, "dropped": look.ORANGE, "kept": look.VERMILION},
            is_linked=True,
        ),
        """select target as label, action as part, count(*) as value,
            array_to_string(list(recording_id order by recorded_at desc, recording_id)[:4], ', ') as detail,
            'recordings/' || split_part(detail, ', ', 1) || '.html' as href
        from cleaning_decisions join recordings using (recording_id) where step = 'channel'
        group by target, action order by value desc, label, part limit 25""",
    ),
    Figure(
        "alignment",
        "Alignment residuals",
        "The tone furthest from its expected time. The dashed line is the 50 ms limit.",
        "No recording was aligned to a stimulus log.",
        charts.strip_plot("Largest residual (ms)", mark_at=50),
        f"""select {_POINT}, bedside.paradigm as label, max_residual_ms as value
        from bedside_qc as bedside join recording_qc using (recording_id)
        where max_residual_ms is not null order by all""",
    ),
    Figure(
        "quality_by_date",
        "Quality by date",
        "A failing cap or amplifier shows as a step or a slope.",
        "No recording has a known date.",
        charts.by_date,
        f"""with dated as (
            select {_POINT}, epoch_ms(coalesce(recorded_at::timestamp, recorded_local)) as day,
                100 * rejected_share as "Trials rejected (%)",
                baseline_sd_uv as "Baseline noise of the average (µV)"
            from recordings join recording_qc using (recording_id) join {_FIRST} using (recording_id)
            join component_trials using (recording_id, component)
            left join (select *, condition as scored_condition from noise_metrics where is_lowpassed)
                using (recording_id, component, scored_condition)
            where day is not null
        )
        select * exclude (jitter), split_part(unit, ' (', 1) as panel
        from dated unpivot (value for unit in (columns('[)]$'))) order by panel desc, recording_id""",
        size="pair",
    ),
)
