"""Band power in short windows of each period."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from features.signals import Floats, Span
from features.spectra import hann_density


def band_power(
    periods: Floats, rate_hz: float, bands_hz: Sequence[Span], window_s: float, step_s: float
) -> Floats:
    """Replace the last axis, of samples, with two: windows by bands, in µV²/Hz."""
    size = round(window_s * rate_hz)
    freqs_hz = np.round(np.fft.rfftfreq(size, 1 / rate_hz), 1)
    bands = np.array([(freqs_hz >= low) & (freqs_hz <= high) for low, high in bands_hz])
    means = (bands / bands.sum(axis=1, keepdims=True)).T
    windows = sliding_window_view(periods, size, axis=-1)[..., :: round(step_s * rate_hz), :]
    return np.array([hann_density(pair, rate_hz) @ means for pair in windows])


def mean_db(power: Floats) -> Floats:
    """Average over the windows."""
    return 10 * np.log10(power.mean(axis=-2) + 1e-12)
