"""A person's page: their sessions over time. It shows no outcome, so that reviewers stay blind."""

from dashboards.charts import summaries
from dashboards.figures.kinds import (
    NO_BACKGROUND,
    Figure,
    Listing,
    Tabs,
)

PERSON: Tabs = {
    "": (
        Listing(
            "sessions",
            "Sessions",
            "Told apart: did the brain tell the conditions apart? Not detected is no evidence of "
            "a poor outcome.",
            "There are none.",
        ),
        Listing(
            "changes",
            "Changes between sessions",
            "A change exceeds measurement error if it is over 1.96 times its SME. That does not "
            "prove recovery: healthy people also vary from day to day.",
            "No task was repeated with the same settings.",
        ),
        Figure(
            "amplitudes",
            "Mean amplitudes",
            "With 95% intervals, in µV. Green is detected, and a cross failed QC. The band is "
            "the norm's mean ± 2 SD.",
            "No component was measured.",
            summaries.sessions,
            size="small",
        ),
        Figure(
            "background",
            "Background",
            "The ongoing EEG of each recording; of monitoring, each five minutes.",
            NO_BACKGROUND,
            summaries.sessions,
            size="small",
            since=2,
        ),
    ),
}
