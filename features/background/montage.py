"""The longitudinal bipolar montage, from whatever was recorded."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from features import reference
from features.positions import with_stand_ins
from features.signals import Floats, Mask, Run

_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T8 P8 O2", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
PAIRS = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
NAMES = ["-".join(pair) for pair in PAIRS]
SITES = frozenset(site for pair in PAIRS for site in pair)
LEFT, RIGHT = slice(0, 8), slice(8, 16)
MIN_PAIRS = 12


@dataclass(frozen=True)
class Montage:
    """`weights` take the run's channels at `indices`, which have these `names`, to the pairs."""

    indices: list[int]
    names: list[str]
    weights: Floats
    is_listed_bad: Mask
    has_stand_ins: bool

    @property
    def has_pair(self) -> Mask:
        return np.count_nonzero(self.weights, axis=1) > 0

    def reached_by(self, marked: Mask) -> Mask:
        """Carry marks on channels, in the first axis, over to the pairs that are made of them."""
        return np.abs(self.weights) @ marked > 0


def montage_of(run: Run, listed_bad: Collection[str]) -> Montage:
    """Each channel is one electrode less another, so a pair is a sum along a path of channels."""
    channels = with_stand_ins(run.channels, SITES)
    is_recorded = run.reference in [each.name for each in run.channels]
    common = "" if is_recorded else run.reference or ""
    links: dict[int, tuple[str, str]] = {}
    for index, each in enumerate(channels):
        first, _, second = each.name.partition("-")
        if each.kind == "scalp" and each.name in SITES:
            second = each.reference or "" if run.reference == reference.MIXED else common
        elif each.kind != "bipolar":
            continue
        if each.rate_hz == run.rate_hz:
            links[index] = (first, second)
    paths = [_paths_from(first, links).get(second, {}) for first, second in PAIRS]
    used = sorted({index for path in paths for index in path})
    is_bad = {i: run.channels[i].name in listed_bad for i in used}
    return Montage(
        used,
        [channels[index].name for index in used],
        np.array([[path.get(index, 0) for index in used] for path in paths], dtype=np.float32),
        np.array(
            [
                any(is_bad[index] for index in path) or any(site in listed_bad for site in pair)
                for path, pair in zip(paths, PAIRS, strict=True)
            ]
        ),
        any(channels[index].stands_in_mm is not None for index in used),
    )


def _paths_from(start: str, links: dict[int, tuple[str, str]]) -> dict[str, dict[int, int]]:
    """For each electrode in reach, the signs of the fewest channels that give `start` less it."""
    paths: dict[str, dict[int, int]] = {start: {}}
    for here in (queue := [start]):
        for index, ends in links.items():
            for sign, (near, far) in ((1, ends), (-1, ends[::-1])):
                if near == here and far not in paths:
                    paths[far] = paths[here] | {index: sign}
                    queue.append(far)
    return paths
