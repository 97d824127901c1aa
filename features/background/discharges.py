"""Trains of discharges in ten seconds.

The ACNS (Hirsch and others, 2021) asks for similar waves of under 0.5 s, with gaps between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from features.background.classes import SWING_PER_RMS
from features.background.excerpt import RATE_HZ
from features.signals import Floats, Ints

BAND_HZ = (2, 25)
REGULAR = 0.9  # a periodicity
_SMOOTHING_S, _MIN_INTERVAL_S, _PROMINENCE = 0.15, 0.25, 0.4
_SMOOTHING = np.full(round(_SMOOTHING_S * RATE_HZ), 1 / round(_SMOOTHING_S * RATE_HZ))
_MIN_DISCHARGES, _MAX_WIDTH_S = 4, 0.5
_MIN_CONTRAST, _MIN_SIMILARITY = 2.5, 0.3
# The ACNS asks for six cycles. A slow train has fewer on a page, and must make up in similarity.
_FULL_CYCLES, _MIN_SIMILARITY_OF_FEW = 6, 0.5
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
    """`side` is a place among those that were searched, and `peaks` are samples.

    `periodicity` is the share of intervals near the median one.
    """

    side: int
    peaks: Ints
    contrast: float
    similarity: float
    periodicity: float
    rate_hz: float
    has_flat_gaps: bool

    @property
    def clarity(self) -> float:
        return float(self.periodicity * self.similarity * np.log(self.contrast))


@dataclass(frozen=True)
class _Peaks:
    """The peaks of a side's envelope, with their median height and the envelope's floor."""

    data: Floats
    envelope: Floats
    samples: Ints
    height: float
    floor: float

    @property
    def contrast(self) -> float:
        return self.height / self.floor if self.floor else 1


def find_train(sharp: Sequence[Floats], unfiltered: Sequence[Floats]) -> tuple[float, Train | None]:
    """Return the larger contrast of the sides, and their clearest train of discharges, if any.

    `sharp` are each side's pairs in `BAND_HZ`, and `unfiltered` have only their baseline taken off.
    The band's filter fills the gaps of a fast train, so the search starts without it. That could
    take slow waves for discharges, so it accepts only flat gaps.
    """
    filtered = [_peaks(side) for side in sharp]
    contrast, trains = max(peaks.contrast for peaks in filtered), []
    for side in np.argsort([-peaks.contrast for peaks in filtered]):
        for peaks, least in ((_peaks(unfiltered[side]), np.inf), (filtered[side], _MIN_CONTRAST)):
            if train := _train(peaks, unfiltered[side], least, int(side)):
                if train.periodicity >= REGULAR:
                    return contrast, train
                trains.append(train)
    return contrast, max(trains, key=lambda train: train.clarity, default=None)


def _peaks(data: Floats) -> _Peaks:
    power = np.einsum("ps,ps->s", data, data) / len(data)
    envelope = np.sqrt(np.convolve(power, _SMOOTHING, "same"))
    floor, top = np.sort(envelope)[[len(envelope) // 4, len(envelope) * 19 // 20]]
    samples = signal.find_peaks(
        envelope, distance=_MIN_INTERVAL_S * RATE_HZ, prominence=_PROMINENCE * (top - floor)
    )[0]
    height = _middle(envelope[samples]) if len(samples) else floor
    return _Peaks(data, envelope, samples, float(height), float(floor))


def _train(peaks: _Peaks, unfiltered: Floats, min_contrast: float, side: int) -> Train | None:
    if len(samples := peaks.samples) < _MIN_DISCHARGES:
        return None
    intervals = np.diff(samples)
    usual = _middle(intervals)
    regular = intervals[np.abs(intervals - usual) <= _INTERVAL_SLACK * usual]
    periodicity = len(regular) / len(intervals)
    is_flat = periodicity >= _FLAT_PERIODICITY and _has_flat_gaps(unfiltered, samples, peaks.height)
    if not (is_flat or peaks.contrast >= min_contrast) or _are_bursts(peaks):
        return None
    similarity = _similarity(peaks.data, samples)
    if similarity < (_MIN_SIMILARITY_OF_FEW if len(intervals) < _FULL_CYCLES else _MIN_SIMILARITY):
        return None
    rate_hz = float(RATE_HZ / regular.mean())
    return Train(side, samples, peaks.contrast, similarity, periodicity, rate_hz, is_flat)


def _are_bursts(peaks: _Peaks) -> bool:
    """Whether the events last 0.5 s or more, measured a third of the way up."""
    is_low = peaks.envelope < peaks.floor + (peaks.height - peaks.floor) / 3
    lows = np.flatnonzero(np.concatenate([[True], is_low, [True]])) - 1
    after = np.searchsorted(lows, peaks.samples)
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
    return _middle(np.ptp(_around(data, _few(peaks), _REACH), axis=2))


def field_uv(data: Floats, peaks: Ints) -> Floats:
    """Each pair's swing in the mean discharge, which holds less of the background."""
    return np.asarray(np.ptp(_around(data, peaks, _REACH).mean(axis=1), axis=1))


def _few(peaks: Ints) -> Ints:
    """The middle ones stand for a long train, to save time."""
    return peaks[max(len(peaks) - _MAX_COMPARED, 0) // 2 :][:_MAX_COMPARED]


def _around(data: Floats, peaks: Ints, reach: int) -> Floats:
    return data.take(peaks[:, None] + np.arange(-reach, reach + 1), axis=1, mode="clip")


def _similarity(data: Floats, peaks: Ints) -> float:
    """The median correlation between two discharges, each pair of them at its best shift."""
    peaks = _few(peaks)
    shifted = sliding_window_view(_around(data, peaks, _REACH + _SHIFT), 2 * _REACH + 1, axis=2)
    waves = shifted.transpose(1, 2, 0, 3).reshape(len(peaks), 2 * _SHIFT + 1, -1)
    waves = waves / (np.linalg.norm(waves, axis=2, keepdims=True) + 1e-9)
    best = (waves @ waves[:, _SHIFT].T).max(axis=1)
    return float(_middle(best[~np.eye(len(peaks), dtype=bool)]))
