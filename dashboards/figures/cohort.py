"""The first page: which recordings to distrust."""

from dashboards import look
from dashboards.charts import summaries
from dashboards.figures.kinds import NO_BACKGROUND, Figure, Listing, Tabs

COHORT: Tabs = {
    "Trials and background": (
        Figure("cohort/trials_kept", summaries.strip_plot("Trials kept (%)", mark_at=75)),
        Figure(
            "cohort/continuity",
            summaries.strip_plot("Continuity index", mark_at=1),
            NO_BACKGROUND,
            since=2,
        ),
        Figure("cohort/rejections", summaries.bars("Trials (%)")),
        Figure(
            "cohort/bad_channels",
            summaries.bars(
                "Recordings",
                {"interpolated": look.BLUE, "dropped": look.ORANGE, "kept": look.VERMILION},
                is_count=True,
                is_linked=True,
            ),
        ),
    ),
    "Noise": (
        Figure("cohort/noise", summaries.strip_plot("Noise (× ERP CORE's mean)", mark_at=1)),
        Figure("cohort/sme", summaries.strip_plot("SME (µV)")),
        Figure("cohort/quality_by_date", summaries.by_date),
    ),
    "Bedside": (
        Figure("cohort/alignment", summaries.strip_plot("Largest residual (ms)", mark_at=50)),
        Listing("cohort/red_flags"),
    ),
}
