"""Regressors for the responses to other stimuli that come soon enough to overlap the trials.

One set stands for every stimulus alike, those of the contrast too, and one more for how each other
kind departs from that. Taking out the others alone would break the shuffle test: what was left of a
trial would then depend on which of its neighbours have a condition, and that can follow its label.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from features.discrimination.background import Bins, Regressors
from features.discrimination.contrasts import Contrast
from features.prepare import Prepared
from features.signals import Floats, Ints, matching
from features.timeline import Timeline
from features.trials import binning

# A response is modelled for so long after its stimulus, as straight lines between knots.
_RESPONSE_MS, _KNOT_MS = 800, 50
_MAX_KINDS = 4
_MIN_OVERLAPPED_SHARE = 0.1
_MAX_EXPLAINED_SHARE = 0.2


def overlap_regressors(
    recording: Prepared, contrast: Contrast, samples: Ints, weights: Floats
) -> Regressors | None:
    """Return None if no other stimuli overlap the trials, or none can be told from a condition.

    `weights` are the true contrast over the trials at `samples`.
    """
    timeline = recording.cleaned.timeline
    bins = contrast.bins(timeline.rate_hz)
    own, others = _stimuli(recording, contrast)
    kinds = []
    for onsets in others:
        if _overlapped_share(onsets, samples, bins) >= _MIN_OVERLAPPED_SHARE:
            at_trials = _Lagged.of([onsets], timeline, bins)(samples)
            if _explained_share(at_trials, weights) <= _MAX_EXPLAINED_SHARE:
                kinds.append(onsets)
    if not kinds:
        return None
    return _Lagged.of([np.concatenate([own, *kinds]), *kinds], timeline, bins)


@dataclass(frozen=True)
class _Lagged:
    """`trains` (samples by kinds) hold a triangle at each stimulus, and are read at `offsets`."""

    trains: Floats
    offsets: Ints
    starts: Ints

    @classmethod
    def of(cls, kinds: list[Ints], timeline: Timeline, bins: Bins) -> "_Lagged":
        step = round(_KNOT_MS * bins.rate_hz / 1000)
        size, triangle = timeline.stretches[-1].samples.stop, np.bartlett(2 * step + 1)
        trains = [np.convolve(np.bincount(k, minlength=size), triangle, "same") for k in kinds]
        middles = bins.first + bins.width // 2 + bins.width * np.arange(bins.count)
        return cls(
            np.column_stack(trains).astype(np.float32),
            middles[:, None] - step * np.arange(1, _RESPONSE_MS // _KNOT_MS + 1),
            np.array([stretch.samples.start for stretch in timeline.stretches]),
        )

    def __call__(self, samples: Ints) -> Floats:
        """Return trials by bins by regressors. No response reaches across a gap."""
        starts = self.starts[np.searchsorted(self.starts, samples, side="right") - 1]
        at = samples[:, None, None] + self.offsets
        values = (
            self.trains.take(at, axis=0, mode="clip") * (at >= starts[:, None, None])[..., None]
        )
        return values.reshape(*at.shape[:2], -1)


def _stimuli(recording: Prepared, contrast: Contrast) -> tuple[Ints, list[Ints]]:
    """Return the samples of the stimuli with the contrast's codes, and of each other kind.

    A kind is a code, and the rarest are pooled.
    """
    epoch_set, timeline = recording.sets[contrast.epoch_set].settings, recording.cleaned.timeline
    codes = [
        code
        for name in contrast.conditions
        for code in binning.presented_codes(epoch_set.conditions[name], epoch_set)
    ]
    found: dict[frozenset[str] | None, set[int]] = defaultdict(set)
    for run, events in enumerate(recording.events):
        samples = timeline.locate(np.full(len(events), run), binning.onsets_s(events))
        is_own = matching(events, codes)
        is_shown = matching(events, binning.stimulus_codes(recording.paradigm)) & (samples >= 0)
        for index in np.flatnonzero(is_shown).tolist():
            found[None if is_own[index] else events[index].labels].add(samples[index])
    own = found.pop(None, set())
    others = sorted((each - own for each in found.values()), key=len, reverse=True)
    others[_MAX_KINDS - 1 :] = [set().union(*others[_MAX_KINDS - 1 :])]
    return np.array(sorted(own), dtype=int), [np.array(sorted(each)) for each in others if each]


def _overlapped_share(onsets: Ints, samples: Ints, bins: Bins) -> float:
    first = samples + bins.first - round(_RESPONSE_MS * bins.rate_hz / 1000)
    stop = samples + bins.first + bins.width * bins.count
    return float(np.mean(np.searchsorted(onsets, stop) > np.searchsorted(onsets, first)))


def _explained_share(regressors: Floats, weights: Floats) -> float:
    """How much of a difference between the conditions the regressors could absorb, at worst.

    A cue that only one condition has would take that condition's response away with its own.
    """
    centred = (regressors - regressors.mean(axis=0)).astype(np.float64)
    flat, along = centred.reshape(-1, centred.shape[2]), np.tensordot(weights, centred, 1)
    explained = along @ np.linalg.pinv(flat.T @ flat, hermitian=True) @ along.T
    return float(np.linalg.eigvalsh(explained)[-1] / (weights @ weights))
