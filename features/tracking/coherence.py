"""How alike the trials' phases are at one frequency, with the background cancelled across sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy.signal import detrend

from features.signals import Floats
from features.trials.shuffles import rank_p

Complexes = npt.NDArray[np.complexfloating[Any, Any]]

_N_NEIGHBOURS = 4
_RIDGE = 0.01
_BLOCK_TRIALS, _MIN_BLOCKS = 6, 8


def fourier(trials: Floats, rate_hz: float, freqs_hz: Floats) -> Complexes:
    """Each detrended trace's complex amplitude at each frequency, along the last axis."""
    n_samples = trials.shape[-1]
    angles = 2 * np.pi * np.outer(freqs_hz, np.arange(n_samples) / rate_hz)
    # Detrending the few waves gives the same as detrending the many traces.
    waves = detrend(np.vstack([np.cos(angles), -np.sin(angles)])).astype(trials.dtype)
    real, imaginary = np.split((trials @ waves.T).astype(float) * 2 / n_samples, 2, axis=-1)
    return np.asarray(real + 1j * imaginary)


@dataclass(frozen=True)
class Coherence:
    """`amplitudes` is trials by sites, in µV. `weights` lower the noisy trials' part in means."""

    amplitudes: Complexes
    weights: Floats
    whitener: Complexes

    @classmethod
    def at(cls, trials: Floats, rate_hz: float, frequency_hz: float) -> "Coherence":
        steps_hz = np.arange(-_N_NEIGHBOURS, _N_NEIGHBOURS + 1) * rate_hz / trials.shape[-1]
        bins = fourier(trials, rate_hz, frequency_hz + steps_hz)
        energies = (np.abs(bins) ** 2).sum(axis=(1, 2)) + 1e-12
        weights = np.minimum(1, np.median(energies) / energies)
        # Uncentred, the covariance is the same however the trials' phases are turned.
        weighted = np.hstack(list(np.sqrt(weights)[:, None, None] * bins))
        values, vectors = np.linalg.eigh(weighted @ weighted.conj().T)
        whitener = vectors / np.sqrt(values + _RIDGE * values.mean() + 1e-12) @ vectors.conj().T
        return cls(bins[..., _N_NEIGHBOURS], weights, whitener)

    @property
    def field(self) -> Complexes:
        """The mean amplitude at each site."""
        return np.asarray(self.weights @ self.amplitudes / self.weights.sum())

    @property
    def directions(self) -> Complexes:
        whitened = self.amplitudes @ self.whitener.T
        return np.asarray(whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-12))

    def p_value(self, n_turns: int, rng: np.random.Generator) -> float:
        """Turn blocks of trials by random phases: a rhythm may keep its phase across a few."""
        n_trials = len(self.amplitudes)
        size = int(np.clip(n_trials // _MIN_BLOCKS, 1, _BLOCK_TRIALS))
        sums = np.add.reduceat(self.directions, np.arange(0, n_trials, size))
        turns = np.exp(2j * np.pi * rng.random((1 + n_turns, len(sums))))
        turns[0] = 1
        return rank_p(((turns @ (sums @ sums.conj().T)) * turns.conj()).sum(axis=1).real)


def itpc(amplitudes: Complexes) -> Floats:
    """The length of the mean unit vector over trials, which are the first axis."""
    return np.asarray(np.abs((amplitudes / (np.abs(amplitudes) + 1e-12)).mean(axis=0)))


def ppc(amplitudes: Complexes) -> Floats:
    """Pairwise phase consistency: the squared ITPC without its bias, so that chance is 0."""
    return (len(amplitudes) * itpc(amplitudes) ** 2 - 1) / (len(amplitudes) - 1)
