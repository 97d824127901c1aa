"""Suppression and amplitude, after Ruijter and others (2018)."""

import numpy as np

from features.background.excerpt import RATE_HZ
from features.signals import Floats, Mask, true_spans

_SUPPRESSED_UV = 5
_SUPPRESSION_S, _BURST_S = 0.5, 0.2
_MIXED = (0.01, 0.99)


def continuity(row: Floats, is_usable: Mask) -> tuple[float, float]:
    """Return one pair's continuity index and amplitude ratio, over its usable seconds."""
    kept = np.repeat(is_usable, RATE_HZ)
    is_suppressed, row = _is_suppressed(row)[kept], row[kept]
    index = 1 - float(is_suppressed.mean())
    if not _MIXED[0] <= index <= _MIXED[1]:
        return index, 1.0
    return index, float(row[~is_suppressed].std() / row[is_suppressed].std())


def _is_suppressed(row: Floats) -> Mask:
    quiet = true_spans(np.abs(row) < _SUPPRESSED_UV)
    edges = quiet[np.diff(quiet)[:, 0] >= _SUPPRESSION_S * RATE_HZ].ravel()
    # A burst too short to count joins the suppressions on either side of it.
    is_brief = np.diff(edges)[1::2] < _BURST_S * RATE_HZ
    edges = np.delete(edges, 1 + np.flatnonzero(np.repeat(is_brief, 2)))
    return np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff([0, *edges, len(row)]))


def typical_amplitude_uv(narrow: Floats, is_usable: Mask) -> float:
    """The median swing in two seconds, which is known as the range EEG."""
    seconds = narrow.reshape(*is_usable.shape, RATE_HZ)
    highest, lowest = seconds.max(axis=2), seconds.min(axis=2)
    swings = np.maximum(highest[:, 1:], highest[:, :-1]) - np.minimum(lowest[:, 1:], lowest[:, :-1])
    own = swings[is_usable[:, 1:] & is_usable[:, :-1]]
    return float(np.median(own)) if len(own) else np.nan
