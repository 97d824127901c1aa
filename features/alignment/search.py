"""Find every way to lay all of a log's blocks on the audio with one offset and one drift."""

from dataclasses import dataclass

import numpy as np

from features.alignment.log import Log
from features.alignment.placement import Placements, Rhythm, template_s
from features.signals import Floats, Ints

MAX_DRIFT = 300e-6
_TOLERANCE_S = 0.2
_WHOLE_SECOND_TOLERANCE_S = 1.1
_SEED_SHARE = 0.7
_MAX_DRIFT_STEPS = 40


@dataclass(frozen=True)
class Layouts:
    """One row per way, best first, and one column per block.

    `choices` index each block's placements (-1 for none). `offsets_s` are audio minus log time.
    """

    choices: Ints
    offsets_s: Floats
    scores: Ints


def search(log: Log, placements: list[Placements], rhythm: Rhythm) -> Layouts:
    elapsed_s = np.array([block.start_s - log.blocks[0].start_s for block in log.blocks])
    tolerance_s = _WHOLE_SECOND_TOLERANCE_S if log.has_whole_seconds else _TOLERANCE_S
    n_steps = min(int(MAX_DRIFT * elapsed_s.max() / (tolerance_s / 2)), _MAX_DRIFT_STEPS)
    drifts = (
        sorted(np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * n_steps + 1), key=abs) if n_steps else [0]
    )
    counts = [each.counts for each in placements]

    choices, offsets_s = [], []
    for anchored in _anchorings(log, placements, rhythm):
        for drift in drifts:
            level = [
                own - drift * elapsed for own, elapsed in zip(anchored, elapsed_s, strict=True)
            ]
            seeds = np.concatenate(
                [
                    own[n >= _SEED_SHARE * len(block.labels)]
                    for own, n, block in zip(level, counts, log.blocks, strict=True)
                ]
            )
            found = [
                _fullest(seeds, *each, tolerance_s) for each in zip(level, counts, strict=True)
            ]
            choices.append(np.transpose(found))
            offsets_s.append(_gather(anchored, choices[-1], np.nan))
            if len(seeds) > 2000:
                best = np.argsort(-_gather(counts, choices[-1], 0).sum(axis=1), kind="stable")[
                    :2000
                ]
                choices[-1], offsets_s[-1] = choices[-1][best], offsets_s[-1][best]

    all_choices, all_offsets_s = np.vstack(choices), np.vstack(offsets_s)
    scores = _gather(counts, all_choices, 0).sum(axis=1)
    ranges_s = np.fmax.reduce(all_offsets_s, axis=1) - np.fmin.reduce(all_offsets_s, axis=1)
    order = np.lexsort((ranges_s, -scores))
    order = order[np.sort(np.unique(all_choices[order], axis=0, return_index=True)[1])]
    return Layouts(all_choices[order], all_offsets_s[order], scores[order])


def _anchorings(log: Log, placements: list[Placements], rhythm: Rhythm) -> list[list[Floats]]:
    """Each placement's offset, judged by the block's start and, where logged, by its end."""
    pairs = list(zip(log.blocks, placements, strict=True))
    by_start = [own.times_s[:, 0] - template_s(block, rhythm)[0] for block, own in pairs]
    if any(block.tones_s is not None or block.end_s is None for block in log.blocks):
        return [by_start]
    by_end = [own.times_s[:, -1] + rhythm.period_s - (block.end_s or 0) for block, own in pairs]
    return [by_start, by_end]


def _fullest(seeds_s: Floats, offsets_s: Floats, counts: Ints, tolerance_s: float) -> Ints:
    """For each seed, the placement within tolerance that matches the most tones."""
    order = np.argsort(offsets_s)
    low, high = np.searchsorted(offsets_s[order], [seeds_s - tolerance_s, seeds_s + tolerance_s])
    best = np.full(len(seeds_s), -1)
    for step in range((high - low).max(initial=0)):
        candidate = order[np.minimum(low + step, len(order) - 1)]
        is_better = (low + step < high) & ((best < 0) | (counts[candidate] > counts[best]))
        best[is_better] = candidate[is_better]
    return best


def _gather(columns: list[Floats] | list[Ints], choices: Ints, missing: float) -> np.ndarray:
    return np.transpose(
        [np.r_[own, missing][picks] for own, picks in zip(columns, choices.T, strict=True)]
    )
