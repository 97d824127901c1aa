"""Which trials of a contrast may swap labels, and the p of any permutation test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from features.paradigms.model import Detection
from features.signals import Floats, Ints, Mask, counted
from features.trials.binning import Trial

_SHUFFLES_PER_HIT = 5


@dataclass(frozen=True)
class Design:
    """Trials swap labels only within a stratum: one block, and one kind of previous stimulus.

    The response to the previous stimulus lies in a trial's baseline, and where rare tones never
    repeat, it lies in the standards' alone.
    """

    contrast: tuple[str, str]
    is_first: Mask
    blocks: Ints
    strata: Ints

    @classmethod
    def of(cls, trials: Sequence[Trial], contrast: tuple[str, str]) -> "Design":
        keys = [
            (trial.run, trial.event.block or 0, *(name in trial.previous for name in contrast))
            for trial in trials
        ]
        table = np.array(keys, dtype=int).reshape(-1, 4)
        blocks, strata = (
            np.unique(own, axis=0, return_inverse=True)[1].ravel() for own in (table[:, :2], table)
        )
        is_first = np.array([trial.condition == contrast[0] for trial in trials], dtype=bool)
        return cls(contrast, is_first, blocks, strata)

    def obstacle(self, settings: Detection) -> str | None:
        """Say why shuffling these trials can give no verdict, if so."""
        for name, own in zip(self.contrast, (self.is_first, ~self.is_first), strict=True):
            if own.sum() < settings.min_trials:
                return (
                    counted(own.sum(), f"{name} trial") + f", and {settings.min_trials} are needed"
                )
        if not np.intersect1d(self.blocks[self.is_first], self.blocks[~self.is_first]).size:
            return "the conditions never share a run, so none can be shuffled"
        sizes, firsts = np.bincount(self.strata), np.bincount(self.strata, self.is_first)
        n_orders = math.prod(map(math.comb, sizes.tolist(), firsts.astype(int).tolist()))
        if n_orders < _SHUFFLES_PER_HIT / settings.alpha:
            return (
                "the previous stimulus all but fixes each trial's condition, so a difference "
                "could as well be a late response to that one"
            )
        return None

    def contrasts(self, n_shuffles: int, rng: np.random.Generator) -> Floats:
        """Return weights over trials that sum to zero in each stratum: the true ones first."""
        weights = np.empty((1 + n_shuffles, len(self.strata)), dtype=np.float32)
        for stratum in np.unique(self.strata):
            own = self.strata == stratum
            labels = self.is_first[own].astype(np.float32)
            rows = np.tile(labels - labels.mean(), (1 + n_shuffles, 1))
            rng.permuted(rows[1:], axis=1, out=rows[1:])
            weights[:, own] = rows
        return weights


def sign_flips(n_trials: int, n_flips: int, rng: np.random.Generator) -> Floats:
    """Like `Design.contrasts`, for a wave with no contrast."""
    flips = rng.integers(2, size=(n_flips, n_trials), dtype=np.int8) * 2 - 1
    return np.vstack([np.ones(n_trials), flips]).astype(np.float32)


def rank_p(statistics: Floats) -> float:
    """The share of statistics that reach the first, which is the observed one."""
    return float((statistics >= statistics[0] - 1e-5 * abs(statistics[0])).mean())
