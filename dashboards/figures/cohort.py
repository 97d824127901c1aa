"""The first page: which recordings to distrust."""

from dashboards import look
from dashboards.charts import summaries
from dashboards.figures.kinds import (
    NO_BACKGROUND,
    Figure,
    Listing,
    Tabs,
)

COHORT: Tabs = {
    "Trials and background": (
        Figure(
            "trials_kept",
            "Trials kept",
            "Each point opens its recording. The dashed line is ERP CORE's minimum.",
            "No recording has any trials yet.",
            summaries.strip_plot("Trials kept (%)", mark_at=75),
        ),
        Figure(
            "continuity",
            "Continuity of the background",
            "1 is continuous, and 0 is suppressed throughout. Dead leads are left out.",
            NO_BACKGROUND,
            summaries.strip_plot("Continuity index", mark_at=1),
            since=2,
        ),
        Figure(
            "rejections",
            "Why trials were rejected",
            "The first test that each trial failed.",
            "No trial was rejected.",
            summaries.bars("Trials (%)"),
        ),
        Figure(
            "bad_channels",
            "Bad channels by electrode",
            "One that keeps failing points to the cap. A bar opens its latest recording.",
            "No channel was found bad.",
            summaries.bars(
                "Recordings",
                {"interpolated": look.BLUE, "dropped": look.ORANGE, "kept": look.VERMILION},
                is_count=True,
                is_linked=True,
            ),
        ),
    ),
    "Noise": (
        Figure(
            "noise",
            "Noise against ERP CORE",
            "Plus-minus noise of the difference wave. The dashed line is ERP CORE's mean.",
            "No recording has a component that can be compared with ERP CORE's.",
            summaries.strip_plot("Noise (× ERP CORE's mean)", mark_at=1),
        ),
        Figure(
            "sme",
            "Measurement error",
            "SME of the first component's mean amplitude. Lower is more precise.",
            "No component could be measured at its site.",
            summaries.strip_plot("SME (µV)"),
        ),
        Figure(
            "quality_by_date",
            "Quality by date",
            "A failing cap or amplifier shows as a step or a slope.",
            "No recording has a known date.",
            summaries.by_date,
        ),
    ),
    "Bedside": (
        Figure(
            "alignment",
            "Alignment residuals",
            "The tone furthest from its expected time. The dashed line is the 50 ms limit.",
            "No recording was aligned to a stimulus log.",
            summaries.strip_plot("Largest residual (ms)", mark_at=50),
        ),
        Listing(
            "red_flags",
            "Red flags in the shape of the P3",
            "In awake controls these point to the set-up. In a patient they may be the brain's "
            "own.",
            "No bedside recording has one.",
        ),
    ),
}
