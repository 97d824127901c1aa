"""Model the ongoing EEG, so that it can be cancelled. Nothing here sees a condition label.

A patient's background is large, but most of it follows from the other electrodes and from the
moments before. What does not follow is white, and a response stands out best in that.
"""

from dataclasses import dataclass

import numpy as np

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
    """

    trials: Floats
    weights: Floats
    taps: Floats
    spared: float

    @property
    def trial_weights(self) -> Floats:
        return self.weights.max(axis=1)

    def passed(self, course: Floats) -> Floats:
        """The matrix that takes a field with this time course to bins and dimensions, flattened."""
        n_bins, n_lags = len(course), len(self.taps)
        delayed = np.r_[np.zeros(n_lags), course][
            n_lags + np.arange(n_bins)[:, None] - np.arange(n_lags)
        ]
        return np.tensordot(delayed.astype(np.float32), self.taps, 1).reshape(
            -1, self.taps.shape[2]
        )


def whiten(
    data: Floats, timeline: Timeline, task: Mask, samples: Ints, bins: Bins, likely: Floats
) -> Whitened:
    """Fit a vector autoregression to the task's signal, and return what it leaves of each trial.

    `likely` is the covariance of plausible fields. It guides which dimensions of a dense cap stay.
    """
    starts = timeline.segments(task, bins.width * bins.count + bins.width) - bins.first
    starts = starts[(starts >= 0) & (starts < data.shape[1])]
    starts = starts if len(starts) > len(samples) / 4 else samples
    starts = starts[:: -(-len(starts) // _MAX_SEGMENTS)]
    sampled = np.flatnonzero(task)
    basis = _basis(data[:, sampled[:: -(-len(sampled) // 20_000)]], likely)
    binner = Binner(basis @ data, timeline, bins)

    present, past, _ = _with_history(binner, starts)
    # Scaling first lets one ridge suit both the large patterns and the small ones.
    changes = (present - 0.8 * past[..., : len(basis)]).reshape(-1, len(basis))
    scaler = _whitener(changes.T @ changes / len(changes))
    scalers = np.kron(np.eye(len(_HISTORY), dtype=np.float32), scaler)
    past = past @ scalers
    penalty = _HISTORY_RIDGE * np.diag(np.repeat(np.arange(1, len(_HISTORY) + 1), len(basis)))
    weights = np.ones(len(starts), dtype=np.float32)
    for _ in range(2):
        roots = np.sqrt(weights / (weights.sum() * bins.count))[:, None, None]
        x, y = ((each * roots).reshape(-1, each.shape[2]) for each in (past, present))
        slopes = np.linalg.solve(x.T @ x + penalty, x.T @ y).astype(np.float32)
        left = y - x @ slopes
        whitener = _whitener(left.T @ left)
        energies = (((present - past @ slopes) @ whitener) ** 2).mean(axis=(1, 2))
        weights = _weights(energies, float(np.median(energies)))

    slopes = scalers @ slopes
    parts, masks = [], []
    for chunk in np.array_split(samples, -(-len(samples) // _TRIALS_PER_PASS)):
        present, past, is_inside = _with_history(binner, chunk)
        parts.append((present - past @ slopes) @ whitener * is_inside[..., None])
        masks.append(is_inside)
    trials, is_inside = np.concatenate(parts), np.concatenate(masks)
    energies = (trials**2).mean(axis=2).sum(axis=1) / np.maximum(is_inside.sum(axis=1), 1)
    weights = _weights(energies, float(np.median(energies)))[:, None] * is_inside
    by_lag = np.repeat(slopes.reshape(len(_HISTORY), len(basis), -1), _HISTORY, axis=0)
    by_lag /= np.repeat(_HISTORY, _HISTORY)[:, None, None]
    taps = np.concatenate([[np.eye(len(basis))], -by_lag]) @ whitener
    return Whitened(
        (trials * weights[..., None]).astype(np.float32),
        weights,
        (taps.swapaxes(1, 2) @ basis).astype(np.float32),
        # Measured by planting: about twice the fit's leverage.
        max(1 - 2 * len(slopes) / min(task.sum() / bins.width, len(starts) * bins.count), 0.5),
    )


def _basis(data: Floats, likely: Floats) -> Floats:
    """Orthonormal rows that span the data, less what a reference or a correction has emptied."""
    wide = data.astype(np.float64)
    covariance = wide @ wide.T
    variances, axes = np.linalg.eigh(covariance)
    axes = axes[:, variances >= 1e-9 * variances[-1]]
    blend = covariance / (np.trace(covariance) + 1e-30) + likely / np.trace(likely)
    leading = np.linalg.eigh(axes.T @ blend @ axes)[1][:, -MAX_DIMENSIONS:]
    return (axes @ leading).T.astype(np.float32)


def _with_history(binner: Binner, samples: Ints) -> tuple[Floats, Floats, Mask]:
    n_earlier, count = int(_HISTORY.sum()), binner.bins.count
    means, is_inside = binner(samples, n_earlier)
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
