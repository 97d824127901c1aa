"""ERP CORE's amplitude spectrum of the ongoing EEG."""

import numpy as np
from scipy.signal import detrend

from features.cleaning.clean import Cleaned
from features.erp.analysis import Analysis
from features.sampling import TimeAxis
from features.signals import Row, Tables
from features.trials.epochs import cut

_SEGMENT_S = 5
_RANGE_HZ = (1, 100)


def spectrum_tables(analysis: Analysis) -> Tables:
    spectrum = {"n_segments": 0, "null_reason": f"{analysis.site} is not available"}
    if not analysis.lost_site:
        spectrum = amplitude_spectrum(analysis.cleaned, analysis.component.sites)
    return {"spectra": [{"site": analysis.site} | spectrum]}


def amplitude_spectrum(cleaned: Cleaned, sites: tuple[str, ...]) -> Row:
    """Average the amplitudes of half-overlapping, untapered 5 s segments, before ICA."""
    rate_hz = cleaned.timeline.rate_hz
    size = round(_SEGMENT_S * rate_hz)
    starts = cleaned.timeline.segments(cleaned.training, size)
    if not len(starts):
        return {"n_segments": 0, "null_reason": f"no clean stretch of {_SEGMENT_S} s"}
    signal = np.mean([cleaned.uncorrected[site] for site in sites], axis=0, dtype=np.float64)
    segments = cut(np.atleast_2d(signal), starts, TimeAxis(rate_hz, 0, size - 1))[:, 0]
    amplitudes = np.asarray(2 * np.abs(np.fft.rfft(detrend(segments))).mean(axis=0) / size)
    first, last = (round(edge * size / rate_hz) for edge in _RANGE_HZ)
    return {
        "n_segments": len(starts),
        "start_hz": first * rate_hz / size,
        "step_hz": rate_hz / size,
        "amplitude_uv": amplitudes[first : min(last + 1, len(amplitudes) - 1)],
    }
