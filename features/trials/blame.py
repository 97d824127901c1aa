"""Say which test and which channel cost the rejected trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from features.paradigms.model import ArtifactTest
from features.signals import Floats, Mask, Row
from features.trials import artifacts

_COSTLY_SHARE, _COSTLY_TRIALS = 0.1, 5
_STANDS_OUT = 1.5


@dataclass(frozen=True)
class Screening:
    """One test's values, as trials by channels. The first channels are the scalp `sites`.

    `rejected` marks the trials that failed it and no test before it. `key` is the setting that
    changes its threshold.
    """

    test: ArtifactTest
    key: str
    values: Floats
    sites: Sequence[str]
    rejected: Mask

    @property
    def is_over(self) -> Mask:
        return artifacts.fails(self.values, self.test, self.test.threshold_uv or 0)

    @property
    def is_alone(self) -> Mask:
        """Trials by sites: the one site that a rejected trial failed at."""
        is_over = self.is_over
        return (is_over & (self.rejected & (is_over.sum(axis=1) == 1))[:, None])[
            :, : len(self.sites)
        ]

    def row(self) -> Row:
        row = {
            "kind": self.test.kind,
            "threshold_uv": self.test.threshold_uv,
            "setting": self.key,
            "n_rejected": int(self.rejected.sum()),
        }
        if len(self.sites) < 2 or not self.rejected.any():
            return row
        n_over = self.is_over[self.rejected, : len(self.sites)].sum(axis=0)
        index = int(n_over.argmax())
        n_alone = int(self.is_alone[:, index].sum())
        blame = {"channel": self.sites[index], "n_over": int(n_over[index]), "n_alone": n_alone}
        return row | blame if n_over[index] else row


def costly_channels(
    screenings: Sequence[Screening], clipped: Mapping[str, int], n_trials: int
) -> dict[str, str]:
    """Return the channels that alone cost many trials, with the reason.

    A channel that is merely the largest of several holds brain activity, so it must also dwarf
    all the others in those trials.
    """
    enough = max(_COSTLY_SHARE * n_trials, _COSTLY_TRIALS)
    found = {
        name: f"it clipped in {n} of {n_trials} trials"
        for name, n in clipped.items()
        if n >= enough and n > sum(clipped.values()) / 2
    }
    for each in screenings:
        if len(each.sites) < 2 or each.test.kind == "low_activity":
            continue
        second, first = np.sort(each.values, axis=1)[:, -2:].T
        n_lost = (each.is_alone & (first > _STANDS_OUT * second)[:, None]).sum(axis=0)
        for site, n in zip(each.sites, n_lost, strict=True):
            if n >= enough:
                found[site] = f"it alone cost {n} of {n_trials} trials"
    return found
