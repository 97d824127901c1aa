"""What the silence before each trial says about a wave that keeps step with the trials."""

import numpy as np

from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints
from features.tracking.coherence import Complexes, fourier
from features.trials.epochs import cut

_FIXED_CONCENTRATION = 0.7
# The response to a trial's last word outlasts it.
_AFTER_SOUND_S = 0.4
_SILENCE_S = (0.3, 2.0)
_PRESENT_SHARE, _PRESENT_T = 0.5, 3
_STEP_MS = 900
# An envelope's mean is at most about this many times its amplitude at the word rate.
_LARGEST_STEP = 2.5
_RIDGE = 0.05


def fixed_interval_s(onsets_s: Floats, frequency_hz: float) -> float | None:
    """The usual time from one onset to the next, if it hardly varies beside one cycle.

    A steady rhythm that fits a whole number of cycles into it would pass for tracking.
    """
    intervals_s = np.diff(onsets_s)
    concentration = np.abs(np.exp(2j * np.pi * frequency_hz * intervals_s).mean())
    return float(np.median(intervals_s)) if concentration > _FIXED_CONCENTRATION else None


def runs_on(
    recording: Prepared, samples: Ints, eeg: Floats, frequency_hz: float, interval_s: float
) -> bool:
    """Whether the trials' mean wave is in the silence too, as a steady rhythm would be."""
    rate_hz, periods = recording.cleaned.timeline.rate_hz, recording.paradigm.periods
    silence_s = min(interval_s - periods.length_s - _AFTER_SOUND_S, _SILENCE_S[1])
    if silence_s < _SILENCE_S[0]:
        return False
    axis = TimeAxis(rate_hz, -round(silence_s * rate_hz), -1)
    steady_hz = round(frequency_hz * interval_s) / interval_s
    field = fourier(eeg.mean(axis=0), rate_hz, np.array([steady_hz]))
    wave = field * np.exp(2j * np.pi * steady_hz * (axis.times_ms / 1000 - periods.skip_s))
    return _share_found(recording, samples, axis, wave.real) > _PRESENT_SHARE


def rides_on_a_step(recording: Prepared, samples: Ints, field: Complexes) -> bool:
    """Whether a wave swings to one side of the silence's level, as a sound's envelope does."""
    axis = TimeAxis.spanning((-_STEP_MS, _STEP_MS), recording.cleaned.timeline.rate_hz)
    at_its_peak = (field * np.exp(-0.5j * np.angle((field**2).sum()))).real
    share = _share_found(recording, samples, axis, np.outer(at_its_peak, axis.times_ms > 0))
    return _PRESENT_SHARE < abs(share) < _LARGEST_STEP


def _share_found(recording: Prepared, samples: Ints, axis: TimeAxis, wave: Floats) -> float:
    """How much of a wave, as sites by times, lies about the onsets; 0 if noise could give it."""
    cleaned = recording.cleaned
    samples = samples[cleaned.timeline.holds(samples, axis.first, axis.last)]
    if len(samples) < recording.paradigm.detection.min_trials:
        return 0
    wave = wave - wave.mean(axis=1, keepdims=True)
    epochs = cut(cleaned.humless, samples, axis, slice(None))
    covariance = np.cov(np.hstack(list(epochs - epochs.mean(axis=0))))
    ridge = _RIDGE * covariance.trace() / len(covariance) * np.eye(len(covariance))
    matched = np.linalg.solve(covariance + ridge, wave)
    shares = np.tensordot(epochs, matched, 2) / np.vdot(wave, matched)
    error = shares.std(ddof=1) / np.sqrt(len(shares))
    return float(shares.mean()) if abs(shares.mean()) > _PRESENT_T * error else 0
