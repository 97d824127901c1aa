"""Tables of the test of whether a brain told two conditions apart."""

from warehouse.schema import shared
from warehouse.schema.declare import FEATURE, Column, Table, count, number, series, text

_CONTRAST = text("contrast", "The two conditions, as first vs second.")

DISCRIMINATION = Table(
    "discrimination",
    "One row per recording and contrast: whether the EEG differs between two conditions, at any "
    "site or latency. Not detected is no evidence of a poor outcome.",
    ("contrast",),
    (
        _CONTRAST,
        shared.VERDICT,
        number(
            "p_value", "Share of label shuffles with as much evidence of a difference.", FEATURE
        ),
        number(
            "auc",
            "How well held-out single trials are told apart: 0.5 is chance.",
            FEATURE,
            keywords="decoding classifier",
        ),
        number("auc_low", "Lower end of the AUC's 95% interval."),
        number("auc_high", "Upper end of the AUC's 95% interval."),
        number(
            "min_detectable_uv",
            "Peak of the first component, in its usual shape, that this noise would let be found "
            "80% of the time.",
            FEATURE,
        ),
        number("peak_ms", "When the fitted difference is largest; NULL unless detected."),
        text("peak_site", "Where it is largest; NULL unless detected."),
        text("caveats", "How eyes, button presses or the stimulus may have a part in it."),
        shared.EPOCH_SET,
        text("first_condition", "The condition that the difference adds."),
        text("second_condition", "The condition that it subtracts."),
        count("n_first", "Trials of the first condition in the test, noisy ones included."),
        count("n_second", "Trials of the second."),
        number("start_ms", "Earliest latency that was searched."),
        number("end_ms", "Latest latency that was searched."),
        shared.NULL_REASON,
    ),
    "Permutation test of a Bayes factor, after a vector autoregression",
    qualifier="contrast",
)

DISCRIMINATION_MAPS = Table(
    "discrimination_maps",
    "One row per recording, assessed contrast and site: where and when the difference lies.",
    ("contrast", "site"),
    (
        _CONTRAST,
        shared.SITE,
        shared.START_MS,
        number("step_ms", "Distance between times."),
        series("difference_uv", "Difference of the weighted averages, less its first value."),
        series("fitted_uv", "Its pattern with the background cancelled; shrunk, so no size."),
    ),
)

DISCRIMINATION_TRIALS = Table(
    "discrimination_trials",
    "One row per recording, assessed contrast and trial in its test.",
    ("contrast", "trial"),
    (
        _CONTRAST,
        shared.EPOCH_SET,
        shared.TRIAL,
        shared.CONDITION,
        Column("score", "double", "Likeness to the first condition, learnt without it, in SDs.", 4),
        Column("weight", "double", "Weight in the test: 1 is usual, and noise lowers it.", 4),
    ),
)
