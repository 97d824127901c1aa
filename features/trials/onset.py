"""Recognise a stimulus that leaks into the leads: it is there before any brain could answer."""

from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Ints
from features.trials.shuffles import rank_p

EARLY_MS = 30
TOO_EARLY = (
    f"it starts within {EARLY_MS} ms of the stimulus, too early for the brain: the stimulus "
    "probably leaks into the leads"
)
_ALPHA, _ALPHA_IF_SUSPECT = 0.002, 0.03
_ABRUPT = 2
_RIDGE = 0.05


@dataclass(frozen=True)
class Onset:
    """The step at the stimulus. A rhythm or an earlier response is as steep just before it."""

    p_value: float
    is_abrupt: bool
    steps_uv: Floats

    def is_leak(self, *, is_suspect: bool = False) -> bool:
        """Less evidence will do where a leak would explain the effect that was found."""
        return self.is_abrupt and self.p_value <= (_ALPHA_IF_SUSPECT if is_suspect else _ALPHA)


def onset_step(data: Floats, samples: Ints, rate_hz: float, contrasts: Floats) -> Onset:
    """Test all channels at once. `contrasts` weigh the trials: the true weights, then the null."""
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
    slope, step = (
        (((contrasts @ (each * weights)) @ whitener) ** 2).sum(axis=1) for each in (before, across)
    )
    is_abrupt = step[0] - np.median(step) > _ABRUPT**2 * (slope[0] - np.median(slope))
    own = contrasts[0] * weights[:, 0]
    return Onset(rank_p(step), bool(is_abrupt), own @ across / own[own > 0].sum())
