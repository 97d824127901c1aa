"""The first page: which recordings to distrust."""

from dashboards import look
from dashboards.charts import sites, summaries
from dashboards.figures.kinds import EVERY_KIND, NO_BACKGROUND, Figure, Listing, Tabs, for_kinds

_NO_SITES = "No one has a site. Import a column named site, or give one in a manifest."
_TOO_FEW = "This needs two sites with the same task, and five people."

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
    "Sites": for_kinds(
        EVERY_KIND,
        Listing("sites/site_quality", _NO_SITES),
        Figure("sites/site_spectra", sites.spectra, _NO_SITES, since=3),
        Listing("sites/site_effects", _TOO_FEW),
        Figure("sites/site_values", sites.people, _TOO_FEW, size="trio"),
    ),
    "Bedside": (
        Figure("cohort/alignment", summaries.strip_plot("Largest residual (ms)", mark_at=50)),
        Listing("cohort/red_flags"),
    ),
}
