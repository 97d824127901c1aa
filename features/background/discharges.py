"""Trains of discharges in ten seconds of one hemisphere.

The ACNS (Hirsch and others, 2021) asks for similar waves of under 0.5 s, with gaps between them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from scipy.ndimage import uniform_filter1d

from features.background.classes import SWING_PER_RMS
from features.background.excerpt import RATE_HZ
from features.signals import Floats, Ints

BAND_HZ = (2, 25)
REGULAR = 0.9  # a periodicity
_SMOOTHING_S, _MIN_INTERVAL_S, _PROMINENCE = 0.15, 0.25, 0.4
_MIN_DISCHARGES, _MAX_WIDTH_S = 4, 0.5
_MIN_CONTRAST, _MIN_SIMILARITY = 2.5, 0.3
_INTERVAL_SLACK = 0.25
_FLAT_PERIODICITY = 0.7
# A sine's peak is 8 times the SD of the flattest quarter of its cycle.
_FLAT_RATIO = 10
_REACH, _SHIFT = round(0.2 * RATE_HZ), round(0.064 * RATE_HZ)
_MAX_COMPARED = 12
_N_PHASES = 24
_QUARTERS = np.arange(_N_PHASES // 4)[:, None] + np.arange(3, 18, 2)


@dataclass(frozen=True)
class Train:
    """`peaks` are samples. `periodicity` is the share of intervals near the median one."""

    peaks: Ints
    contrast: float
    similarity: float
    periodicity: float
    rate_hz: float
    has_flat_gaps: bool

    @property
    def clarity(self) -> float:
        return float(self.similarity * np.log(self.contrast))


def find_train(sharp: Floats, unfiltered: Floats) -> tuple[float, Train | None]:
    """Return the contrast of the peaks in `sharp`, and a train if there are discharges.

    `sharp` are the pairs in `BAND_HZ`, and `unfiltered` have only their baseline taken off.
    The band's filter fills the gaps of a fast train, so a second search does without it. That one
    could take slow waves for discharges, so it accepts only flat gaps.
    """
    contrast, filtered = _search(sharp, unfiltered, _MIN_CONTRAST)
    if filtered and filtered.periodicity >= REGULAR and contrast >= 2 * _MIN_CONTRAST:
        return contrast, filtered
    found = filter(None, (_search(unfiltered, unfiltered, np.inf)[1], filtered))
    return contrast, max(found, key=lambda train: round(train.periodicity, 1), default=None)


def _search(data: Floats, unfiltered: Floats, min_contrast: float) -> tuple[float, Train | None]:
    power = uniform_filter1d((data**2).mean(axis=0, dtype=float), round(_SMOOTHING_S * RATE_HZ))
    envelope = np.sqrt(np.abs(power))
    floor, top = np.sort(envelope)[[len(envelope) // 4, len(envelope) * 19 // 20]]
    peaks = signal.find_peaks(
        envelope, distance=_MIN_INTERVAL_S * RATE_HZ, prominence=_PROMINENCE * (top - floor)
    )[0]
    if not len(peaks) or floor <= 0:
        return 1, None
    height = float(_middle(envelope[peaks]))
    contrast = float(height / floor)
    if len(peaks) < _MIN_DISCHARGES:
        return contrast, None
    intervals = np.diff(peaks)
    usual = _middle(intervals)
    is_regular = np.abs(intervals - usual) <= _INTERVAL_SLACK * usual
    periodicity = float(is_regular.mean())
    is_flat = periodicity >= _FLAT_PERIODICITY and _has_flat_gaps(unfiltered, peaks, height)
    if not (is_flat or contrast >= min_contrast) or _are_bursts(envelope, peaks, floor, height):
        return contrast, None
    if (similarity := _similarity(data, peaks)) < _MIN_SIMILARITY:
        return contrast, None
    rate_hz = float(RATE_HZ / intervals[is_regular].mean())
    return contrast, Train(peaks, contrast, similarity, periodicity, rate_hz, is_flat)


def _are_bursts(envelope: Floats, peaks: Ints, floor: float, height: float) -> bool:
    """Whether the events last 0.5 s or more, measured a third of the way up."""
    lows = np.r_[-1, np.flatnonzero(envelope < floor + (height - floor) / 3), len(envelope)]
    after = np.searchsorted(lows, peaks)
    widths = lows[after] - lows[after - 1]
    return bool(_middle(widths) >= (_MAX_WIDTH_S + _SMOOTHING_S / 2) * RATE_HZ)


def gaps_uv(views: Floats, peaks: Ints) -> Floats:
    """The swing in the quietest quarter of each cycle.

    It is the same quarter of every cycle, so that chance lulls do not pass for suppression.
    """
    quarters = _quarters(views, peaks)
    return SWING_PER_RMS * _quietest_uv(quarters - quarters.mean(axis=2, keepdims=True))


def _has_flat_gaps(data: Floats, peaks: Ints, height_uv: float) -> bool:
    """Here the gaps must also lie at one level, which the crests of a slow wave do not."""
    quarters = _quarters(data[None], peaks)
    deviations_uv = _quietest_uv(quarters - quarters.mean(axis=(2, 4), keepdims=True))
    return bool(height_uv > _FLAT_RATIO * _middle(deviations_uv))


def _quarters(views: Floats, peaks: Ints) -> Floats:
    """Views by pairs by samples by overlapping quarters by cycles."""
    return views.take(peaks[:-1] + np.diff(peaks) * _QUARTERS[..., None] // _N_PHASES, axis=2)


def _quietest_uv(deviations: Floats) -> Floats:
    """Each cycle's RMS, in the view and the quarter where it is usually least."""
    power = (deviations**2).mean(axis=(1, 2)).reshape(-1, deviations.shape[-1])
    return np.asarray(np.sqrt(power[_middle(power).argmin()]))


def _middle(values: Floats | Ints) -> Floats:
    """The upper median along the last axis, which is far quicker than NumPy's on a few values."""
    return np.asarray(np.sort(values)[..., values.shape[-1] // 2])


def swings_uv(data: Floats, peaks: Ints) -> Floats:
    """Each pair's median swing in a discharge."""
    return _middle(np.ptp(_around(data, peaks, _REACH), axis=2))


def field_uv(data: Floats, peaks: Ints) -> Floats:
    """Each pair's swing in the median discharge, which holds less of the background."""
    return np.asarray(np.ptp(_middle(_around(data, peaks, _REACH).swapaxes(1, 2)), axis=1))


def _around(data: Floats, peaks: Ints, reach: int) -> Floats:
    return data.take(peaks[:, None] + np.arange(-reach, reach + 1), axis=1, mode="clip")


def _similarity(data: Floats, peaks: Ints) -> float:
    """The median correlation between two discharges, each pair of them at its best shift."""
    peaks = peaks[max(len(peaks) - _MAX_COMPARED, 0) // 2 :][:_MAX_COMPARED]
    shifted = sliding_window_view(_around(data, peaks, _REACH + _SHIFT), 2 * _REACH + 1, axis=2)
    waves = shifted.transpose(1, 2, 0, 3).reshape(len(peaks), 2 * _SHIFT + 1, -1)
    waves = waves / (np.linalg.norm(waves, axis=2, keepdims=True) + 1e-9)
    best = (waves @ waves[:, _SHIFT].T).max(axis=1)
    return float(_middle(best[~np.eye(len(peaks), dtype=bool)]))
