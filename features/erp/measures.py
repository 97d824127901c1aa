"""ERPLAB 8.0's peak and latency algorithms, for many waves at once.

Each function takes waves by samples, with the component pointing upward, and returns a position
in samples. NaN means undefined.
"""

from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Ints, Mask

_NEIGHBOURS = 3


@dataclass(frozen=True)
class Peaks:
    index: Ints
    is_local: Mask


def local_peak(waves: Floats, window: slice) -> Peaks:
    """Find the highest sample above its neighbours and the mean of three on each side.

    Neighbours may lie outside the window. With no such sample, the window's maximum stands in.
    """
    first, stop = window.start - _NEIGHBOURS, window.stop + _NEIGHBOURS
    beyond = (max(-first, 0), max(stop - waves.shape[1], 0))
    padded = np.pad(waves[:, max(first, 0) : stop], ((0, 0), beyond), constant_values=np.inf)

    def shifted(by: int) -> Floats:
        return padded[:, _NEIGHBOURS + by : padded.shape[1] - _NEIGHBOURS + by]

    values = shifted(0)
    is_peak = np.ones(values.shape, dtype=bool)
    for side in (-1, 1):
        mean = sum(shifted(side * step) for step in range(1, _NEIGHBOURS + 1)) / _NEIGHBOURS
        is_peak &= (values > shifted(side)) & (values > mean)
    has_peak = np.asarray(is_peak.any(axis=1))
    index = np.where(is_peak | ~has_peak[:, None], values, -np.inf).argmax(axis=1)
    heights = values[np.arange(len(values)), index]
    all_equal = (~is_peak | (values == heights[:, None])).all(axis=1) & (is_peak.sum(axis=1) > 1)
    for row in np.flatnonzero(all_equal):
        index[row] = np.floor(np.median(np.flatnonzero(is_peak[row])) + 0.5)
    return Peaks(index + window.start, has_peak)


def onset(waves: Floats, window: slice, *, is_positive: bool) -> Floats:
    """Walk back from the peak to the first sample at or below half of it.

    ERPLAB lets a positive component reach three samples before the window, a negative one none.
    """
    rows, peak = np.arange(len(waves)), local_peak(waves, window).index
    half = waves[rows, peak] / 2
    earliest = max(window.start - (_NEIGHBOURS if is_positive else 0), 0)
    samples = np.arange(earliest, window.stop)
    reached = (waves[:, earliest : window.stop] <= half[:, None]) & (samples <= peak[:, None])
    last = np.where(reached, samples, -1).max(axis=1)
    return np.where((last >= 0) & (waves[rows, last] != half), last, np.nan)


def area_midpoint_erplab(waves: Floats, window: slice) -> Floats:
    """Find the 50% area point by ERPLAB 8.0's bisection, which stops one probe early.

    It can be two samples off and reaches a third of the window's samples. ERP CORE's norms were
    made this way, so values that are scored against them must be too.
    """
    area = _running_area(waves, window).astype(np.float32)
    rows, target = np.arange(len(area)), area[:, -1] / 2
    lower, upper = np.zeros(len(area), dtype=int), np.full(len(area), area.shape[1] - 1)
    probe = np.zeros(len(area), dtype=int)
    while (searching := lower < upper).any():
        probe = np.where(searching, (lower + upper + 1) // 2, probe)
        reached = area[rows, probe]
        upper = np.where(searching & (reached >= target), probe - 1, upper)
        lower = np.where(searching & (reached <= target), probe + 1, lower)
    return np.where(target > 0, probe + window.start, np.nan)


def area_midpoint(waves: Floats, window: slice) -> Floats:
    """Find the 50% area point by linear interpolation of the running area."""
    area = _running_area(waves, window)
    rows, target = np.arange(len(area)), area[:, -1] / 2
    after = (area >= target[:, None]).argmax(axis=1)
    rise = np.where(target > 0, area[rows, after] - area[rows, after - 1], np.nan)
    return window.start + after - (area[rows, after] - target) / rise


def _running_area(waves: Floats, window: slice) -> Floats:
    above = np.maximum(waves[:, window], 0)
    return np.pad(np.cumsum((above[:, 1:] + above[:, :-1]) / 2, axis=1), ((0, 0), (1, 0)))
