"""Fit one clock to all that was played: tones, speech and sync pulses.

Each logged thing votes for every offset at which the audio holds something like it. An offset gains
a point for each sound that is heard, and loses one for each that should have been and is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from features.alignment.evidence import Header, clocks_agree, clocks_rule_out
from features.alignment.log import is_unix
from features.alignment.search import MAX_DRIFT
from features.signals import Floats, Span

_MAX_DRIFT_STEPS = 40
_DRIFT_DAMPING_S = 300
# Offsets closer than this put the same speech on the same rows.
_DISTINCT_S = 4.0
# One masked or unlogged sound can give a wrong offset a lead of one point.
MIN_LEAD = 2


@dataclass(frozen=True)
class Anchor:
    """Something logged at `start_s`, and the `places_s` where the audio may hold it.

    `counts` say how many of its `n_sounds` each place has. Its sound may start up to `late_s`
    after the row does, as a recording that opens with silence will.
    """

    start_s: float
    length_s: float
    places_s: Floats
    counts: Floats
    n_sounds: int = 1
    late_s: float = 0


@dataclass(frozen=True)
class Clock:
    """Turns the log's time into the recording's, to within `tolerance_s`.

    `lead` is how many points it has over the best clock that puts the rows on other sounds.
    """

    origin_s: float
    offset_s: float
    drift: float
    tolerance_s: float
    score: float
    lead: float

    def at(self, time_s: float) -> float:
        return time_s + self.offset_s + self.drift * (time_s - self.origin_s)

    def choice(self, anchor: Anchor) -> int | None:
        """Of an anchor's places that agree with this clock, the fullest and then the first."""
        lags_s = anchor.places_s - self.at(anchor.start_s)
        near = (lags_s >= -self.tolerance_s) & (lags_s <= self.tolerance_s + anchor.late_s)
        return int((near * anchor.counts).argmax()) if near.any() else None


def fit_clock(
    tasks: Sequence[Sequence[Anchor]], spans: Sequence[Span], tolerance_s: float, header: Header
) -> Clock | None:
    """The `header` only breaks ties between offsets that lie far apart."""
    tasks = [own for own in tasks if any(len(anchor.places_s) for anchor in own)]
    if not (anchors := [anchor for own in tasks for anchor in own]):
        return None
    origin_s = float(np.median([anchor.start_s for anchor in anchors]))
    offsets_s, drifts, *hits = _votes(tasks, origin_s, tolerance_s)
    points = [2 * n - _n_inside(own, spans, offsets_s) for own, n in zip(tasks, hits, strict=True)]
    # A task that was never heard must not push the others off the end of the file.
    scores = np.maximum(points, 0).sum(axis=0)
    close = np.flatnonzero(scores > scores.max() - MIN_LEAD)
    if is_unix(origin_s) and any(clocks_agree(each, header) for each in offsets_s[close]):
        scores[clocks_rule_out(offsets_s, True, header)] = 0
    best = np.lexsort((np.abs(drifts), -scores))[0]
    lead = scores[best] - scores[np.abs(offsets_s - offsets_s[best]) > _DISTINCT_S].max(initial=0)
    rough = Clock(origin_s, offsets_s[best], drifts[best], tolerance_s, scores[best], lead)
    return _refined(rough, anchors)


def _votes(tasks: Sequence[Sequence[Anchor]], origin_s: float, tolerance_s: float) -> Floats:
    """Return rows of offsets, of drifts, and of how many of each task's sounds are then heard."""
    anchors = [anchor for own in tasks for anchor in own]
    sizes = [len(anchor.places_s) for anchor in anchors]
    elapsed_s = np.repeat([anchor.start_s - origin_s for anchor in anchors], sizes)
    counts = np.concatenate([anchor.counts for anchor in anchors])
    owners = np.repeat(np.repeat(np.arange(len(tasks)), list(map(len, tasks))), sizes)
    by_task = np.r_[-counts, counts] * (np.tile(owners, 2) == np.arange(len(tasks))[:, None])
    highs_s = np.concatenate([a.places_s - a.start_s + tolerance_s for a in anchors])
    lows_s = highs_s - 2 * tolerance_s - np.repeat([anchor.late_s for anchor in anchors], sizes)
    # An anchor votes once, even where two of its places are near.
    follows = np.flatnonzero(np.diff(np.repeat(np.arange(len(anchors)), sizes)) == 0) + 1
    lows_s[follows] = np.maximum(lows_s[follows], highs_s[follows - 1])
    n_steps = min(int(4 * MAX_DRIFT * np.abs(elapsed_s).max() / tolerance_s), _MAX_DRIFT_STEPS)
    found = []
    for drift in np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * n_steps + 1) if n_steps else [0.0]:
        edges_s = np.r_[highs_s - drift * elapsed_s, lows_s - drift * elapsed_s]
        order = np.argsort(edges_s, kind="stable")
        opens = order >= len(counts)
        peaks = np.flatnonzero(opens[:-1] & ~opens[1:])
        middles_s = (edges_s[order[peaks]] + edges_s[order[peaks + 1]]) / 2
        hits = by_task[:, order].cumsum(axis=1)[:, peaks]
        found.append(np.vstack([middles_s, np.full(len(peaks), drift), hits]))
    return np.hstack(found)


def _n_inside(anchors: Sequence[Anchor], spans: Sequence[Span], offsets_s: Floats) -> Floats:
    """How many logged sounds each offset puts wholly within the recording."""
    edges_s = [a.start_s + np.linspace(0, a.length_s, a.n_sounds + 1) for a in anchors]
    starts_s = np.sort(np.concatenate([each[:-1] for each in edges_s]))
    ends_s = np.sort(np.concatenate([each[1:] for each in edges_s]))
    counts = np.zeros(len(offsets_s))
    for first_s, last_s in spans:
        n_ended = np.searchsorted(ends_s, last_s - offsets_s)
        counts += np.maximum(n_ended - np.searchsorted(starts_s, first_s - offsets_s), 0)
    return counts


def _refined(clock: Clock, anchors: Sequence[Anchor]) -> Clock:
    """Draw a line through the places that voted for this clock."""
    chosen = [(a, index) for a in anchors if (index := clock.choice(a)) is not None]
    if not chosen:
        return clock
    elapsed_s = np.array([a.start_s - clock.origin_s for a, _ in chosen])
    offsets_s = np.array([a.places_s[index] - a.start_s for a, index in chosen])
    weights = np.array([0.02 if a.late_s else 1.0 for a, _ in chosen])
    x, y = (each - np.average(each, weights=weights) for each in (elapsed_s, offsets_s))
    # Over a few minutes, latencies that differ by task would pass for drift.
    slope = (weights * x) @ y / ((weights * x) @ x + _DRIFT_DAMPING_S**2)
    drift = float(np.clip(slope, -MAX_DRIFT, MAX_DRIFT))
    offset_s = float(np.average(offsets_s - drift * elapsed_s, weights=weights))
    return replace(clock, offset_s=offset_s, drift=drift)
