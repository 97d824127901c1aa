"""Does the sound reach the leads by wire? It would keep step with itself perfectly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from features.cleaning.bad_channels import robust_sd
from features.cleaning.filters import resample
from features.prepare import Prepared
from features.signals import Floats
from features.tracking.coherence import Coherence, Complexes, fourier
from features.trials.binning import Trial

_N_PROBED = 4
_MIN_AUDIO_HZ = 64
# The amplitude at the fastest rate, in SDs of the channel, from which it is taken for the sound.
_SPEECH_DEPTH = 0.25
_ENVELOPE_HZ = 15
# No response from the brain is large within the first of these lags. All of them lie in the second.
_AT_ONCE_S, _SOUGHT_S = 0.012, 0.3
_COPY_Z = 6
_BEAT_DEPTH, _BEAT_P, _N_BEAT_TURNS = 0.1, 0.001, 4999
_IN_PHASE_DEGREES = 8


@dataclass(frozen=True)
class Leak:
    """`sound` is the audio input and its envelope, as 2 by trials by samples; None if unrecorded.

    `gains` give their copies in each site, and are None if there is none. `has_beat` is the one
    sign that needs no audio input: the leads' fastest activity swells with each word.
    """

    sound: Floats | None
    gains: Floats | None
    has_beat: bool

    @property
    def is_found(self) -> bool:
        return self.gains is not None or self.has_beat

    def share(self, coherence: Coherence, rate_hz: float, frequency_hz: float) -> float:
        """How much of a response the leak explains. One of unknown size may explain it all."""
        if self.sound is None or self.gains is None:
            return float(self.has_beat)
        copied = self._amplitudes(rate_hz, frequency_hz) @ self.gains
        sizes = np.linalg.norm(coherence.whitener @ np.c_[copied, coherence.field], axis=0)
        return float(sizes[0] / sizes[1])

    def has_no_delay(self, field: Complexes, rate_hz: float, frequency_hz: float) -> bool:
        """Whether a field rises and falls exactly with the sound, in either polarity."""
        if self.sound is None:
            return False
        turned = field / max(self._amplitudes(rate_hz, frequency_hz), key=abs)
        return bool(abs(np.angle((turned**2).sum(), deg=True)) / 2 < _IN_PHASE_DEGREES)

    def _amplitudes(self, rate_hz: float, frequency_hz: float) -> Complexes:
        assert self.sound is not None
        return fourier(self.sound.mean(axis=1), rate_hz, np.array([frequency_hz]))[:, 0]


def find_leak(
    recording: Prepared, trials: Sequence[Trial], eeg: Floats, rates_hz: Sequence[float]
) -> Leak:
    """`eeg` holds the tested part of each trial, as trials by sites by samples."""
    rate_hz, fastest_hz = recording.cleaned.timeline.rate_hz, max(rates_hz)
    sound = _sound(recording, trials, eeg.shape[-1], fastest_hz)
    gains = None if sound is None else _gains(eeg, sound, rate_hz, min(rates_hz))
    fast = np.diff(eeg, 2) ** 2
    fast /= fast.mean(axis=-1, keepdims=True) + 1e-12
    beat = Coherence.at(fast, rate_hz, fastest_hz)
    is_deep = np.abs(beat.field).max() > _BEAT_DEPTH
    has_beat = is_deep and beat.p_value(_N_BEAT_TURNS, recording.rng("leak")) <= _BEAT_P
    return Leak(sound, gains, bool(has_beat))


def _sound(
    recording: Prepared, trials: Sequence[Trial], n_samples: int, fastest_hz: float
) -> Floats | None:
    """Read the input, of those that are no electrode, that beats most plainly with the words."""
    rate_hz, periods = recording.cleaned.timeline.rate_hz, recording.paradigm.periods
    inputs = [
        {
            channel.name: index
            for index, channel in enumerate(run.channels)
            if channel.kind in ("dc", "other") and channel.rate_hz >= _MIN_AUDIO_HZ
        }
        for run in recording.runs
    ]

    def read(name: str, trial: Trial) -> Floats:
        run, index = recording.runs[trial.run], inputs[trial.run][name]
        start_s = trial.event.onset_s + round(periods.skip_s * rate_hz) / rate_hz
        row = run.read([index], start_s, start_s + (n_samples - 1) / rate_hz)[0]
        row = np.nan_to_num(row - np.median(row), posinf=0, neginf=0)
        both = [resample(own, run.channels[index].rate_hz, rate_hz)[0] for own in (row, abs(row))]
        return np.pad(both, [(0, 0), (0, n_samples)], mode="edge")[:, :n_samples]

    def depth(name: str) -> float:
        probed = np.array([read(name, trial) for trial in trials[:_N_PROBED]])
        amplitudes = fourier(probed.mean(axis=0), rate_hz, np.array([fastest_hz]))[:, 0]
        return float((np.abs(amplitudes) / (probed.std(axis=-1).mean(axis=0) + 1e-12)).max())

    depths = {name: depth(name) for name in inputs[0] if all(name in each for each in inputs)}
    if max(depths.values(), default=0) < _SPEECH_DEPTH:
        return None
    return np.stack([read(max(depths, key=depths.__getitem__), trial) for trial in trials], axis=1)


def _gains(eeg: Floats, sound: Floats, rate_hz: float, slowest_hz: float) -> Floats | None:
    """Regress each site on the sound, between the frequencies at which a response would lie."""
    n_samples = eeg.shape[-1]
    freqs_hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    is_between = np.abs((freqs_hz / slowest_hz + 0.5) % 1 - 0.5) > 0.15
    lags_s = np.abs(fft.fftfreq(n_samples) * n_samples / rate_hz)
    spectra = fft.rfft(eeg)
    precision = is_between / ((np.abs(spectra) ** 2).mean(axis=0) + 1e-12)
    gains = np.zeros((2, eeg.shape[1]))
    for row, top_hz in enumerate((np.inf, _ENVELOPE_HZ)):
        own, weights = fft.rfft(sound[row]), precision * (freqs_hz < top_hz)
        crossed = weights * np.einsum("tsf,tf->sf", spectra, own.conj().astype(spectra.dtype))
        by_lag = np.abs(fft.irfft(crossed, n_samples))
        at_once, later = (by_lag[:, lags_s <= s].max(axis=1) for s in (_AT_ONCE_S, _SOUGHT_S))
        if ((at_once == later) & (at_once > _COPY_Z * robust_sd(by_lag))).any():
            gains[row] = crossed.real.sum(axis=1) / (weights @ (np.abs(own) ** 2).sum(axis=0))
    return gains if gains.any() else None
