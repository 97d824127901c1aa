"""Resampling and zero-phase Butterworth filters, with ERPLAB's edge handling."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from features.paradigms.model import Cleaning
from features.signals import Floats, Span

_DC_SECONDS = 0.5
_BLOCK = 256


def resample(row: Floats, from_hz: float, to_hz: float) -> tuple[Floats, float]:
    """Resample one signal by a polyphase filter. Also return the exact rate that results."""
    up, down = Fraction(to_hz / from_hz).limit_denominator(4096).as_integer_ratio()
    if up == down:
        return row, from_hz
    # The filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = row[::64].mean()
    if down > _BLOCK:
        resampled = signal.resample_poly(row - offset, up, down, padtype="edge")
    else:
        weights, margin = _block_weights(up, down)
        step = len(weights) - 2 * margin
        padded = np.pad(row - offset, (margin, margin + -len(row) % step), mode="edge")
        blocks = np.ascontiguousarray(sliding_window_view(padded, len(weights))[::step])
        resampled = (blocks @ weights).ravel()[: math.ceil(len(row) * up / down)]
    return resampled + offset, from_hz * up / down


@cache
def _block_weights(up: int, down: int) -> tuple[Floats, int]:
    """SciPy's resampler as a matrix over one block and its margins, which BLAS applies faster."""
    step, margin = _BLOCK // down * down, math.ceil(10 * max(up, down) / up / down) * down
    responses = signal.resample_poly(np.eye(step + 2 * margin), up, down, axis=1)
    return responses[:, margin * up // down : (margin + step) * up // down].astype(
        np.float32
    ), margin


def butterworth(
    data: Floats, rate_hz: float, kind: str, cutoff_hz: float | Span, order: int
) -> Floats:
    """Filter the last axis forward and backward. `order` is that of one pass."""
    # MATLAB pads by three times the order; SciPy's default is longer.
    padding = min(3 * order, data.shape[-1] - 1)
    filtered = signal.sosfiltfilt(_design(rate_hz, kind, cutoff_hz, order), data, padlen=padding)
    return np.asarray(filtered, dtype=data.dtype)


def highpass(data: Floats, rate_hz: float, cleaning: Cleaning) -> Floats:
    centred = data - data[..., : round(_DC_SECONDS * rate_hz)].mean(axis=-1, keepdims=True)
    if cleaning.highpass_hz is None:
        return centred
    return butterworth(centred, rate_hz, "highpass", cleaning.highpass_hz, cleaning.highpass_order)


def lowpass(data: Floats, rate_hz: float, cleaning: Cleaning) -> Floats:
    if cleaning.lowpass_hz is None or cleaning.lowpass_hz >= rate_hz / 2:
        return data
    return butterworth(data, rate_hz, "lowpass", cleaning.lowpass_hz, cleaning.lowpass_order)


@cache
def _design(rate_hz: float, kind: str, cutoff_hz: float | Span, order: int) -> Floats:
    return signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
