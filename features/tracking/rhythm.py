"""Could a steady rhythm of the background pass for tracking?

It can if trials start at a fixed interval that holds a whole number of its cycles. Unlike a
response, it then runs on through the silence between them.
"""

import numpy as np

from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints
from features.tracking.coherence import fourier
from features.trials.epochs import cut

_FIXED_CONCENTRATION = 0.7
# The response to a trial's last word outlasts it.
_AFTER_SOUND_S = 0.4
_SILENCE_S = (0.3, 2.0)
_RUNS_ON_SHARE, _RUNS_ON_T = 0.5, 3


def fixed_interval_s(onsets_s: Floats, frequency_hz: float) -> float | None:
    """The usual time from one onset to the next, if it hardly varies beside one cycle."""
    intervals_s = np.diff(onsets_s)
    concentration = np.abs(np.exp(2j * np.pi * frequency_hz * intervals_s).mean())
    return float(np.median(intervals_s)) if concentration > _FIXED_CONCENTRATION else None


def runs_on(
    recording: Prepared, samples: Ints, trials: Floats, frequency_hz: float, interval_s: float
) -> bool:
    """Continue the mean wave back into the silence before each trial, and look for it there."""
    cleaned, periods = recording.cleaned, recording.paradigm.periods
    rate_hz = cleaned.timeline.rate_hz
    silence_s = min(interval_s - periods.length_s - _AFTER_SOUND_S, _SILENCE_S[1])
    axis = TimeAxis(rate_hz, -round(silence_s * rate_hz), -1)
    samples = samples[cleaned.timeline.holds(samples, axis.first, 0)]
    if silence_s < _SILENCE_S[0] or len(samples) < recording.paradigm.detection.min_trials:
        return False
    steady_hz = round(frequency_hz * interval_s) / interval_s
    field = fourier(trials.mean(axis=0), rate_hz, np.array([steady_hz]))
    wave = (field * np.exp(2j * np.pi * steady_hz * (axis.times_ms / 1000 - periods.skip_s))).real
    wave -= wave.mean(axis=1, keepdims=True)
    silences = cut(cleaned.humless, samples, axis, slice(None))
    covariance = np.cov(np.hstack(list(silences - silences.mean(axis=0))))
    ridge = 0.05 * covariance.trace() / len(covariance) * np.eye(len(covariance))
    matched = np.linalg.solve(covariance + ridge, wave)
    shares = np.tensordot(silences, matched, 2) / np.vdot(wave, matched)
    error = shares.std(ddof=1) / np.sqrt(len(shares))
    return bool(shares.mean() > max(_RUNS_ON_SHARE, _RUNS_ON_T * error))
