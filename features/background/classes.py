"""The background's class, by the ACNS's rules (Hirsch and others, 2021).

A class is read from the *level*: a hemisphere's voltage over time, without events under 0.5 s.
"""

import numpy as np
from scipy.ndimage import median_filter

from features.background.excerpt import RATE_HZ
from features.signals import Floats, Mask

CLASSES = (
    "continuous",
    "low_voltage",
    "nearly_continuous",
    "discontinuous",
    "burst_attenuation",
    "burst_suppression",
    "suppressed",
)
SUPPRESSED_UV, LOW_UV = 10, 20
# EEG swings by about five times its RMS within two seconds.
SWING_PER_RMS = 5
STEP = 5  # samples to a value of the level
_STEPS_PER_S = RATE_HZ // STEP
_BASELINE_S, _JUDGED_S = 2, 60
# Healthy EEG waxes and wanes by up to 2.7 times, so the ACNS's factor of 2 would be too little.
BURST_RATIO, _ATTENUATION_RATIO = 3, 4
# Above suppression, a rare loud moment is more likely a movement than a burst.
_MAX_ATTENUATED_SHARE = 0.9
_SPLIT_RANGE_UV = (5, 50)
_SIDES_RATIO = 1.5


def background_views(narrow: Floats, wide: Floats) -> Floats:
    """Stack two views of the pairs, of which the quieter is the truer.

    The filtered one rings for a second around a large discharge. The other, which has a running
    median taken off instead, does not ring, but keeps more drift and muscle.
    """
    size = _BASELINE_S * _STEPS_PER_S + 1
    baseline = np.array([median_filter(row, size) for row in _step_means(wide)])
    return np.stack([narrow, wide - np.repeat(baseline, STEP, axis=1)])


def level_uv(views: Floats, is_usable: Mask) -> Floats:
    """A median over a second ignores whatever lasts under half of it. NaN if no pair is clean."""
    weights = np.repeat(is_usable, _STEPS_PER_S, axis=1)
    n_pairs = weights.sum(axis=0)
    power = (_step_means(views**2) * weights).sum(axis=1) / np.maximum(n_pairs, 1)
    level, is_known = np.full(len(n_pairs), np.nan), n_pairs > 0
    if is_known.any():
        medians = [median_filter(row[is_known], _STEPS_PER_S) for row in power]
        level[is_known] = SWING_PER_RMS * np.sqrt(np.min(medians, axis=0))
    return level


def _step_means(data: Floats) -> Floats:
    return data.reshape(*data.shape[:-1], -1, STEP) @ np.full(STEP, 1 / STEP, dtype=np.float32)


def class_seconds(levels: Floats) -> Floats:
    """From the left and the right level, the seconds in each class: the head's, left and right.

    Each minute is judged alone. The head is as active as its more active side.
    """
    seconds = np.zeros((3, len(CLASSES)))
    n_minutes = max(round(levels.shape[1] / _STEPS_PER_S / _JUDGED_S), 1)
    for minute in np.array_split(levels, n_minutes, axis=1):
        head = np.fmax(*minute)
        both = np.log(np.maximum(minute[:, np.isfinite(minute).all(axis=0)], 0.1))
        # Like sides that lie on either side of a limit do not differ.
        are_alike = both.size and np.abs(both[0] - both[1]).mean() < np.log(_SIDES_RATIO)
        for own, level in zip(seconds, [head] * 3 if are_alike else [head, *minute], strict=True):
            if len(known := level[np.isfinite(level)]):
                own[CLASSES.index(_class_of(known))] += len(known) / _STEPS_PER_S
    return seconds


def _class_of(level: Floats) -> str:
    ranked = np.sort(level)
    n_quiet = _n_below_split(ranked)
    share = n_quiet / len(ranked)
    quiet_uv, loud_uv = ranked[n_quiet // 2], ranked[(n_quiet + len(ranked)) // 2]
    is_suppression = quiet_uv < SUPPRESSED_UV <= loud_uv and loud_uv > BURST_RATIO * quiet_uv
    is_attenuation = (
        SUPPRESSED_UV <= quiet_uv < min(LOW_UV, loud_uv / _ATTENUATION_RATIO)
        and share < _MAX_ATTENUATED_SHARE
    )
    if (is_suppression or is_attenuation) and 0.01 <= share <= 0.99:
        if share < 0.5:
            return "nearly_continuous" if share < 0.1 else "discontinuous"
        return "burst_suppression" if is_suppression else "burst_attenuation"
    if (usual_uv := ranked[len(ranked) // 2]) < SUPPRESSED_UV:
        return "suppressed"
    return "low_voltage" if usual_uv < LOW_UV else "continuous"


def _n_below_split(ranked: Floats) -> int:
    """Part sorted levels in two by Otsu's rule, looking only at the voltages that matter."""
    logs = np.log(np.clip(ranked, *_SPLIT_RANGE_UV))
    counts = np.arange(1, len(logs))
    spread = np.cumsum(logs - logs.mean())[:-1] ** 2 / (counts * counts[::-1])
    return int(counts[spread.argmax()])
