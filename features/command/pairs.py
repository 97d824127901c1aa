"""Pair each period of the task with the period of rest beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from features.signals import Floats, Ints
from features.trials.binning import Trial
from features.trials.epochs import Epoched

# A wait is a pause if it exceeds this multiple of the usual wait, and this much more.
_PAUSE_RATIO, _PAUSE_S = 1.5, 2.0


@dataclass(frozen=True)
class Pairs:
    """`trials` and `onsets_s` have a row for each pair: the task's period, and then the rest's.

    A block is a series of pairs with no pause.
    """

    trials: Ints
    onsets_s: Floats
    blocks: Ints

    def differences(self, values: Floats) -> Floats:
        """Task less rest, without the drift between them. `values` is pairs by 2 by anything.

        One period always comes first, so any slow trend would pass for a response. The trend is
        taken from the pairs' means, which a steady response does not change.
        """
        differences, means = values[:, 0] - values[:, 1], values.mean(axis=1)
        lags_s = self.onsets_s[:, 1] - self.onsets_s[:, 0]
        for block in np.unique(self.blocks):
            own = self.blocks == block
            times_s = self.onsets_s[own].mean(axis=1) - self.onsets_s[own].mean()
            slopes = np.tensordot(times_s, means[own], 1) / (times_s @ times_s)
            differences[own] += np.multiply.outer(lags_s[own], slopes)
        return differences


def pairs_of(epoched: Epoched, task: str) -> Pairs:
    """Keep the pairs whose periods were both accepted, in blocks long enough to show a drift."""
    trials = epoched.trials
    blocks, found, first = _blocks(trials, epoched.axis.size / epoched.axis.rate_hz), [], 0
    while first + 1 < len(trials):
        own, after = trials[first : first + 2]
        is_pair = blocks[first] == blocks[first + 1] and own.condition != after.condition
        if is_pair and not epoched.reasons[first : first + 2].any():
            found.append((first, first + 1) if own.condition == task else (first + 1, first))
        first += 2 if is_pair else 1
    indices = np.array(found, dtype=int).reshape(-1, 2)
    own_blocks = blocks[indices[:, 0]]
    has_company = np.bincount(own_blocks)[own_blocks] > 1
    onsets_s = np.array([trial.event.onset_s for trial in trials])
    return Pairs(indices[has_company], onsets_s[indices[has_company]], own_blocks[has_company])


def _blocks(trials: Sequence[Trial], length_s: float) -> Ints:
    waits_s = np.diff([trial.event.onset_s for trial in trials]) - length_s
    is_new = np.array(
        [(a.run, a.event.block) != (b.run, b.event.block) for a, b in pairwise(trials)], dtype=bool
    )
    if not is_new.all():
        # The wait between pairs may be longer than the one within each, so the median is too low.
        is_new |= waits_s > _PAUSE_RATIO * np.quantile(waits_s[~is_new], 0.75) + _PAUSE_S
    return np.r_[0, np.cumsum(is_new)]
