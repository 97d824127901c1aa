"""The power spectrum of short segments."""

import numpy as np
from scipy import signal

from features.signals import Floats


def hann_density(segments: Floats, rate_hz: float, *, is_symmetric: bool = False) -> Floats:
    """Return each segment's density along the last axis, in µV²/Hz, with its mean taken out.

    The Hann taper is SciPy's periodic one, or NumPy's if `is_symmetric`.
    """
    taper = signal.windows.hann(segments.shape[-1], sym=is_symmetric).astype(segments.dtype)
    return np.asarray(signal.periodogram(segments, rate_hz, taper)[1])
