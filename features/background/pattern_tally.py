"""The patterns and the class as sums that can be pooled, and the measures that come from them."""

from dataclasses import dataclass, field

import numpy as np

from features.background.classes import CLASSES
from features.background.patterns import BLINKS, HEARTBEATS, PAGE_S, PERIODIC, RHYTHMIC, Reading
from features.signals import Floats, Row

# The order of each of these is stored.
_SHARES = (
    "periodic_share",
    "rhythmic_delta_share",
    "blink_train_share",
    "heart_artifact_share",
    "possible_heart_share",
    "possible_machine_share",
)
# Each mean's pattern, or None for every page, and its attribute of `Page`.
_MEANS = {
    "discharge_contrast": (None, "contrast"),
    "delta_rhythmicity": (None, "rhythmicity"),
    "discharge_periodicity": (PERIODIC, "periodicity"),
    "discharge_similarity": (PERIODIC, "similarity"),
    "amplitude_between_discharges_uv": (PERIODIC, "between_uv"),
    "discharge_lateralisation": (PERIODIC, "lateralisation"),
    "rhythmic_delta_lateralisation": (RHYTHMIC, "lateralisation"),
}
_RATE_AND_SIDE = {
    PERIODIC: ("discharge_rate_hz", "discharge_side"),
    RHYTHMIC: ("rhythmic_delta_hz", "rhythmic_delta_side"),
}
_SIDES = ("generalised", "left", "right")
_CLASS_COLUMNS = ("estimated_continuity_class", "left_continuity_class", "right_continuity_class")
_RATES_HZ = np.arange(90) / 20
_LATERALISED = 0.17


@dataclass(frozen=True, kw_only=True)
class PatternTally:
    """The patterns' fields of `Tally`."""

    paged_s: float = 0
    pattern_s: Floats = field(default_factory=lambda: np.zeros(len(_SHARES)))
    score_sums: Floats = field(default_factory=lambda: np.zeros(len(_MEANS)))
    score_weights: Floats = field(default_factory=lambda: np.zeros(len(_MEANS)))
    rate_s: Floats = field(default_factory=lambda: np.zeros((2, len(_RATES_HZ))))
    side_s: Floats = field(default_factory=lambda: np.zeros((2, len(_SIDES))))
    class_s: Floats = field(default_factory=lambda: np.zeros((3, len(CLASSES))))

    def pattern_measures(self) -> Row:
        """A rate is a median, and a side or a class is the one that held longest."""
        row: Row = {
            name: CLASSES[seconds.argmax()]
            for name, seconds in zip(_CLASS_COLUMNS, self.class_s, strict=True)
            if seconds.any()
        }
        if total_s := self.class_s[0].sum():
            names = (f"{name}_share" for name in CLASSES)
            row |= zip(names, self.class_s[0] / total_s, strict=True)
        if self.paged_s:
            row |= zip(_SHARES, self.pattern_s / self.paged_s, strict=True)
        means = zip(_MEANS, self.score_sums, self.score_weights, strict=True)
        row |= {name: total / weight for name, total, weight in means if weight}
        for index, (rate, side) in enumerate(_RATE_AND_SIDE.values()):
            if (running_s := self.rate_s[index].cumsum())[-1]:
                row[rate] = _RATES_HZ[running_s.searchsorted(running_s[-1] / 2)]
            if self.side_s[index].any():
                row[side] = _SIDES[self.side_s[index].argmax()]
        return row


def pattern_tally(reading: Reading) -> PatternTally:
    own = PatternTally(paged_s=PAGE_S * len(reading.pages), class_s=reading.class_s)
    for page in reading.pages:
        own.pattern_s[:] += PAGE_S * np.array(
            [
                *(page.pattern == name for name in (PERIODIC, RHYTHMIC, BLINKS)),
                page.pattern == HEARTBEATS or reading.has_heart_artifact,
                page.could_be_heart,
                page.could_be_machine,
            ]
        )
        for index, (pattern, score) in enumerate(_MEANS.values()):
            if pattern in (None, page.pattern) and np.isfinite(value := getattr(page, score)):
                own.score_sums[index] += PAGE_S * value
                own.score_weights[index] += PAGE_S
        if page.pattern in _RATE_AND_SIDE:
            index = list(_RATE_AND_SIDE).index(page.pattern)
            own.rate_s[index, np.abs(_RATES_HZ - page.rate_hz).argmin()] += PAGE_S
            if np.isfinite(lean := page.lateralisation):
                side = (
                    "generalised" if abs(lean) < _LATERALISED else "left" if lean > 0 else "right"
                )
                own.side_s[index, _SIDES.index(side)] += PAGE_S
    return own
