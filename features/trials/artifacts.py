"""ERPLAB's artifact tests, and a threshold suited to the person."""

import numpy as np

from features.paradigms.model import ArtifactTest
from features.sampling import TimeAxis, round_half_away
from features.signals import Floats, Mask, Span

_AUTO_SDS = 3
_AUTO_LIMITS_UV = (100.0, 200.0)
_AUTO_MEDIANS = 2.5


def scores(epochs: Floats, axis: TimeAxis, test: ArtifactTest) -> Floats:
    """Return each trial's worst value over channels and windows (trials, channels, samples in)."""
    return worst(channel_scores(epochs, axis, test), test)


def worst(values: Floats, test: ArtifactTest, axis: int = 1) -> Floats:
    return values.min(axis=axis) if test.kind == "low_activity" else values.max(axis=axis)


def channel_scores(epochs: Floats, axis: TimeAxis, test: ArtifactTest) -> Floats:
    """Return the worst value over windows, as trials by channels."""
    period = epochs[..., axis.period(test.period_ms)] if test.period_ms else epochs
    if test.kind == "voltage":
        return np.maximum(period.max(axis=2), -period.min(axis=2))
    if test.kind == "gradient":
        return np.abs(np.diff(period)).max(axis=2, initial=0) * axis.rate_hz / 1000
    n_samples = period.shape[-1]
    width = min(axis.samples(test.window_ms), n_samples) if test.window_ms else n_samples
    # As in ERPLAB, no closing window is added, so the last few samples may go untested.
    starts = range(0, n_samples - width + 1, axis.samples(test.step_ms))
    if test.kind == "step":
        half = round_half_away(width / 2)
        windows = (period[..., start : start + width] for start in starts)
        values = [
            np.abs(w[..., :half].mean(-1) - w[..., min(half, width - 1) :].mean(-1))
            for w in windows
        ]
    else:
        # With time first, NumPy compares all trials and channels at once.
        by_time = np.ascontiguousarray(np.moveaxis(period, -1, 0))
        values = [np.ptp(by_time[start : start + width], axis=0) for start in starts]
    return worst(np.array(values), test, axis=0)


def fails(values: Floats, test: ArtifactTest, threshold_uv: float) -> Mask:
    if test.kind == "low_activity":
        return values < threshold_uv
    return values >= threshold_uv if test.kind == "voltage" else values > threshold_uv


def auto_threshold_uv(swings_uv: Floats, limits_uv: Span | None) -> float:
    """Return three robust SDs above the person's median swing, on a log scale, within limits.

    With none given, the upper limit follows the median: large, slow EEG is no artifact.
    It sees no condition labels, so it cannot bias a comparison between conditions.
    """
    lowest, highest = limits_uv or _AUTO_LIMITS_UV
    if swings_uv.size == 0:
        return lowest
    if limits_uv is None:
        highest = max(highest, _AUTO_MEDIANS * float(np.median(swings_uv)))
    logs = np.log(np.maximum(swings_uv, 1e-6))
    spread = 1.4826 * np.median(np.abs(logs - np.median(logs)))
    return float(np.clip(np.exp(np.median(logs) + _AUTO_SDS * spread), lowest, highest))
