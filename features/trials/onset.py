"""Recognise a stimulus that leaks into the leads: it is there before any brain could answer."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from features.signals import Floats, Ints
from features.trials.shuffles import rank_p

EARLY_MS = 30
TOO_EARLY = (
    f"it starts within {EARLY_MS} ms of the stimulus, too early for the brain: the stimulus "
    "probably leaks into the leads"
)
MAY_LEAK = (
    f"there is weak evidence of a step within {EARLY_MS} ms: the stimulus may leak into the leads"
)
_N_DRAWS, _N_CONFIRMING = 999, 9999
_POSSIBLE_ALPHA = 0.01
_ABRUPT = 2
_RIDGE = 0.05


class Leak(IntEnum):
    """A possible leak is a caveat. One that no draw of the null matches costs the verdict."""

    NONE = 0
    POSSIBLE = 1
    PROBABLE = 2


@dataclass(frozen=True)
class Onset:
    """The step at the stimulus, in each channel."""

    leak: Leak
    steps_uv: Floats


def onset_step(data: Floats, samples: Ints, rate_hz: float, null: Callable[[int], Floats]) -> Onset:
    """Test all channels at once. `null(n)` weighs the trials: the true weights, then n draws."""
    width = max(1, round(EARLY_MS * rate_hz / 1000))
    means = [
        np.mean([data.take(samples + lag, axis=1, mode="clip") for lag in lags], axis=0).T
        for lags in np.arange(-2 * width, width).reshape(3, width)
    ]
    before, across = np.diff(means, axis=0)
    energy = ((across - np.median(across, axis=0)) ** 2).mean(axis=1) + 1e-12
    weights = np.sqrt(np.minimum(1, 4 * np.median(energy) / energy))[:, None]
    spread = (across - np.median(across, axis=0)) * weights
    variances, axes = np.linalg.eigh(spread.T @ spread)
    whitener = axes / np.sqrt(variances + _RIDGE * variances.mean() + 1e-12)

    def sizes(contrasts: Floats, change: Floats) -> Floats:
        return ((contrasts @ (change * weights @ whitener).astype(np.float32)) ** 2).sum(axis=1)

    contrasts, leak = null(_N_DRAWS), Leak.NONE
    slope, step = sizes(contrasts, before), sizes(contrasts, across)
    # A rhythm or an earlier response is as steep just before the stimulus.
    is_abrupt = step[0] - np.median(step) > _ABRUPT**2 * (slope[0] - np.median(slope))
    if is_abrupt and rank_p(step) <= _POSSIBLE_ALPHA:
        is_unmatched = rank_p(sizes(null(_N_CONFIRMING), across)) < 1 / _N_CONFIRMING
        leak = Leak.PROBABLE if is_unmatched else Leak.POSSIBLE
    own = contrasts[0] * weights[:, 0]
    return Onset(leak, own @ across / own[own > 0].sum())
