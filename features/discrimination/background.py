"""Model the ongoing EEG, so that it can be cancelled. Nothing here sees a condition label.

A patient's background is large, but most of it follows from the other electrodes and from the
moments before. What does not follow is white, and a response stands out best in that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from features.cleaning.clean import Cleaned
from features.signals import Floats, Ints, Mask
from features.timeline import Timeline

MAX_DIMENSIONS = 32
# A bin is predicted from the means of this many earlier bins, the nearest first.
_HISTORY = np.array([1, 1, 2, 4, 8])
_HISTORY_RIDGE = 0.02
_SPATIAL_RIDGE = 0.0005
_WEIGHT_FLOOR = 0.15
_MAX_SEGMENTS = 400
_TRIALS_PER_PASS = 1000
_SETTLING_BINS = 200
# A dimension is empty if its variance is under this share of the dimensions' upper quartile, and
# its RMS is under these µV too.
_EMPTY_SHARE = 1e-3
_EMPTY_UV = 0.5
# A stimulus's fitted response is shrunk as if a few more had come, and had evoked nothing.
_STIMULUS_RIDGE = 2

# From the samples of trials to their known inputs, as trials by bins by regressors.
Regressors = Callable[[Ints], Floats]


@dataclass(frozen=True)
class Bins:
    """Means over `width` samples each, the first of which starts `first` samples from the event."""

    rate_hz: float
    first: int
    width: int
    count: int

    @property
    def step_ms(self) -> float:
        return 1000 * self.width / self.rate_hz

    @property
    def times_ms(self) -> Floats:
        middle_ms = 1000 * (self.first + (self.width - 1) / 2) / self.rate_hz
        return middle_ms + self.step_ms * np.arange(self.count)


class Binner:
    """Means of a continuous signal between any two samples. Beyond a gap it counts as zero."""

    def __init__(self, data: Floats, timeline: Timeline, bins: Bins) -> None:
        self.sums = np.zeros((len(data), data.shape[1] + 1))
        np.cumsum(data, axis=1, dtype=np.float64, out=self.sums[:, 1:])
        self.ends = np.array([0, *(stretch.samples.stop for stretch in timeline.stretches)])
        self.bins = bins

    def __call__(self, samples: Ints, n_earlier: int = 0) -> tuple[Floats, Mask]:
        """Return trials by bins by channels, and which bins lie wholly within the signal."""
        own = np.searchsorted(self.ends, samples, side="right")[:, None]
        offsets = self.bins.first + self.bins.width * np.arange(-n_earlier, self.bins.count + 1)
        wanted = samples[:, None] + offsets
        edges = np.clip(wanted, self.ends[own - 1], self.ends[own])
        means = np.diff(self.sums[:, edges]).transpose(1, 2, 0) / self.bins.width
        return means.astype(np.float32, order="C"), np.diff(edges) == self.bins.width


@dataclass(frozen=True)
class Whitened:
    """The trials with their background cancelled, and the filter that did so.

    `trials` (trials by bins by dimensions) are already multiplied by `weights` (trials by bins).
    `taps` (lags by dimensions by channels) say what becomes of a response. The fit takes some
    of any response for background, and `spared` is about the share that it leaves.
    `covariance` is that of the dimensions just before they were scaled to be white.
    `filtering` (earlier and own bins by bins) is what the cleaning's filters do to a time course.
    """

    trials: Floats
    weights: Floats
    taps: Floats
    spared: float
    covariance: Floats
    filtering: Floats

    @property
    def trial_weights(self) -> Floats:
        return self.weights.max(axis=1)

    def evoked(self, course: Floats) -> Floats:
        """Like `passed`, for a course as the brain makes it: the high-pass takes its share."""
        return self._through_taps(self.filtering @ course)

    def passed(self, course: Floats) -> Floats:
        """The matrix that takes a field with this time course to bins and dimensions, flattened."""
        return self._through_taps(np.r_[np.zeros(len(self.taps) - 1), course])

    def _through_taps(self, with_earlier: Floats) -> Floats:
        delayed = sliding_window_view(with_earlier.astype(np.float32), len(self.taps))[:, ::-1]
        return np.tensordot(delayed, self.taps, 1).reshape(-1, self.taps.shape[2])


def whiten(
    cleaned: Cleaned, binner: Binner, samples: Ints, likely: Floats, stimuli: Regressors | None
) -> Whitened:
    """Fit a vector autoregression to the task's signal, and return what it leaves of each trial.

    `binner` holds the cleaned signal. `likely` is the covariance of plausible fields, and guides
    which dimensions of a dense cap stay. What the `stimuli` predict is taken out as well.
    """
    data, task, bins = cleaned.narrow, cleaned.task, binner.bins
    starts = cleaned.timeline.segments(task, bins.width * bins.count + bins.width) - bins.first
    starts = starts[(starts >= 0) & (starts < data.shape[1])]
    starts = starts if len(starts) > len(samples) / 4 else samples
    starts = starts[:: -(-len(starts) // _MAX_SEGMENTS)]
    sampled = np.flatnonzero(task)
    basis = _basis(data[:, sampled[:: -(-len(sampled) // 20_000)]], likely)

    present, past, _ = _with_history(binner, basis, starts)
    # Scaling first lets one ridge suit both the large patterns and the small ones.
    changes = (present - 0.8 * past[..., : len(basis)]).reshape(-1, len(basis))
    scaler = _whitener(changes.T @ changes / len(changes))
    scalers = np.kron(np.eye(len(_HISTORY), dtype=np.float32), scaler)

    def predictors(past: Floats, samples: Ints) -> Floats:
        return np.concatenate([past, stimuli(samples)], axis=2) if stimuli else past

    past = predictors(past @ scalers, starts)
    ridges = np.full(past.shape[2], _STIMULUS_RIDGE / (len(starts) * bins.count))
    ridges[: len(scalers)] = _HISTORY_RIDGE * np.repeat(1 + np.arange(len(_HISTORY)), len(basis))
    weights = np.ones(len(starts), dtype=np.float32)
    for _ in range(2):
        roots = np.sqrt(weights / (weights.sum() * bins.count))[:, None, None]
        x, y = ((each * roots).reshape(-1, each.shape[2]) for each in (past, present))
        slopes = np.linalg.solve(x.T @ x + np.diag(ridges), x.T @ y).astype(np.float32)
        left = y - x @ slopes
        whitener = _whitener(left.T @ left)
        energies = (((present - past @ slopes) @ whitener) ** 2).mean(axis=(1, 2))
        weights = _weights(energies, float(np.median(energies)))

    slopes[: len(scalers)] = scalers @ slopes[: len(scalers)]
    parts, masks = [], []
    for chunk in np.array_split(samples, -(-len(samples) // _TRIALS_PER_PASS)):
        present, past, is_inside = _with_history(binner, basis, chunk)
        parts.append((present - predictors(past, chunk) @ slopes) @ whitener * is_inside[..., None])
        masks.append(is_inside)
    trials, is_inside = np.concatenate(parts), np.concatenate(masks)
    energies = (trials**2).mean(axis=2).sum(axis=1) / np.maximum(is_inside.sum(axis=1), 1)
    weights = _weights(energies, float(np.median(energies)))[:, None] * is_inside
    by_lag = np.repeat(slopes[: len(scalers)].reshape(len(_HISTORY), len(basis), -1), _HISTORY, 0)
    by_lag /= np.repeat(_HISTORY, _HISTORY)[:, None, None]
    taps = np.concatenate([[np.eye(len(basis))], -by_lag]) @ whitener
    return Whitened(
        (trials * weights[..., None]).astype(np.float32),
        weights,
        (taps.swapaxes(1, 2) @ basis).astype(np.float32),
        # Measured by planting: about three times the fit's leverage.
        max(1 - 3 * len(slopes) / min(task.sum() / bins.width, len(starts) * bins.count), 0.5),
        left.T @ left,
        _filtering(cleaned, bins),
    )


def _filtering(cleaned: Cleaned, bins: Bins) -> Floats:
    """Filter one bin's worth of signal. The filters run both ways, so the result is symmetric."""
    n_earlier = int(_HISTORY.sum())
    pulse = np.repeat(np.arange(-_SETTLING_BINS, _SETTLING_BINS + 1) == 0, bins.width)
    spread = cleaned.filtered(pulse.astype(float)).reshape(-1, bins.width).mean(axis=1)
    return toeplitz(spread[_SETTLING_BINS:][: n_earlier + bins.count])[:, n_earlier:]


def _basis(data: Floats, likely: Floats) -> Floats:
    """Orthonormal rows that span the data, less what a reference or a correction has emptied.

    That may have happened before the file was exported, and then rounding is left there.
    """
    wide = data.astype(np.float64)
    covariance = wide @ wide.T / wide.shape[1]
    variances, axes = np.linalg.eigh(covariance)
    floor = min(_EMPTY_SHARE * np.quantile(variances, 0.75, method="lower"), _EMPTY_UV**2)
    axes = axes[:, variances >= max(floor, 1e-9 * variances[-1])]
    blend = covariance / (np.trace(covariance) + 1e-30) + likely / np.trace(likely)
    leading = np.linalg.eigh(axes.T @ blend @ axes)[1][:, -MAX_DIMENSIONS:]
    return (axes @ leading).T.astype(np.float32)


def _with_history(binner: Binner, basis: Floats, samples: Ints) -> tuple[Floats, Floats, Mask]:
    n_earlier, count = int(_HISTORY.sum()), binner.bins.count
    at_sites, is_inside = binner(samples, n_earlier)
    means = at_sites @ basis.T
    lags = np.split(np.arange(1, n_earlier + 1), _HISTORY.cumsum()[:-1])
    past = [
        np.mean([means[:, n_earlier - lag :][:, :count] for lag in own], axis=0) for own in lags
    ]
    return means[:, n_earlier:], np.concatenate(past, axis=2), is_inside[:, n_earlier:]


def _whitener(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance.astype(np.float64))
    scales = np.sqrt(np.maximum(variances, 0) + _SPATIAL_RIDGE * variances.mean() + 1e-12)
    return ((axes / scales) @ axes.T).astype(np.float32)


def _weights(energies: Floats, usual: float) -> Floats:
    """About the inverse of the variance, but a quiet stretch cannot outweigh all the rest."""
    return (1 + _WEIGHT_FLOOR) / (energies / (usual + 1e-12) + _WEIGHT_FLOOR)
