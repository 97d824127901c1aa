"""Resampling and zero-phase Butterworth filters, with ERPLAB's edge handling."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal

from features.paradigms.model import Cleaning
from features.signals import Floats

_DC_SECONDS = 0.5


def resample(data: Floats, from_hz: float, to_hz: float) -> tuple[Floats, float]:
    """Resample rows by a polyphase filter. Also return the exact rate that results."""
    ratio = Fraction(to_hz / from_hz).limit_denominator(4096)
    if ratio == 1:
        return data, from_hz
    # The filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = data[:, ::64].mean(axis=1, keepdims=True)
    resampled = signal.resample_poly(
        data - offset, ratio.numerator, ratio.denominator, axis=1, padtype="edge"
    )
    return resampled + offset, from_hz * ratio


def butterworth(data: Floats, rate_hz: float, kind: str, cutoff_hz: float, order: int) -> Floats:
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
def _design(rate_hz: float, kind: str, cutoff_hz: float, order: int) -> Floats:
    return signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
