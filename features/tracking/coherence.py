"""How alike the trials' phases are at one frequency, with the background cancelled across sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy.signal import detrend

from features.signals import Floats
from features.trials.shuffles import rank_p

Complexes = npt.NDArray[np.complexfloating[Any, Any]]

_N_NEIGHBOURS = 8
_RIDGE, _SHRINKAGE = 0.01, 0.5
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
    """`amplitudes` is trials by sites, in µV, and `cancelled` the same without the background.

    `weights` lower the noisy trials' part in means. Turning a trial's phase turns its row of
    `cancelled` and changes nothing else, which is what lets random turns serve as the null.
    """

    amplitudes: Complexes
    cancelled: Complexes
    weights: Floats
    whitener: Complexes

    @classmethod
    def at(cls, trials: Floats, rate_hz: float, frequency_hz: float) -> "Coherence":
        step_hz = rate_hz / trials.shape[-1]
        n_below = min(_N_NEIGHBOURS, max(round(frequency_hz / step_hz) - 1, 0))
        freqs_hz = frequency_hz + step_hz * np.arange(-n_below, _N_NEIGHBOURS + 1)
        return cls.of(fourier(trials, rate_hz, freqs_hz), n_below)

    @classmethod
    def of(cls, spectra: Complexes, index: int) -> "Coherence":
        """Test one frequency of trials by sites by frequencies. Its neighbours show the background.

        A patient's background comes and goes, so each trial is whitened by the covariance of all
        trials, and then weighed by the inverse of its own, shrunk toward theirs.
        """
        first = max(index - _N_NEIGHBOURS, 0)
        bins = spectra[..., first : index + _N_NEIGHBOURS + 1]
        _, n_sites, n_bins = bins.shape
        energies = (np.abs(bins) ** 2).sum(axis=(1, 2)) + 1e-12
        weights = np.minimum(1, np.median(energies) / energies)
        weighted = np.hstack(list(np.sqrt(weights)[:, None, None] * bins))
        values, vectors = np.linalg.eigh(weighted @ weighted.conj().T)
        whitener = vectors / np.sqrt(values + _RIDGE * values.mean() + 1e-12) @ vectors.conj().T
        whitened = whitener @ bins
        # Woodbury's identity puts the inverse over the bins, which keeps a dense cap cheap.
        gram = whitened.conj().transpose(0, 2, 1) @ whitened
        levels = np.einsum("tii->t", gram).real / n_sites + 1e-12
        inverse = np.linalg.inv(gram + _SHRINKAGE * levels[:, None, None] * np.eye(n_bins))
        cancelled = np.einsum("tsb,tb->ts", whitened, inverse[..., index - first])
        return cls(spectra[..., index], cancelled, weights, whitener)

    @property
    def field(self) -> Complexes:
        """The mean amplitude at each site."""
        return np.asarray(self.weights @ self.amplitudes / self.weights.sum())

    @property
    def value(self) -> float:
        """The length of the trials' sum, as a share of the sum of their lengths."""
        lengths = np.linalg.norm(self.cancelled, axis=1)
        return float(np.linalg.norm(self.cancelled.sum(axis=0)) / (lengths.sum() + 1e-12))

    def p_value(self, n_turns: int, rng: np.random.Generator) -> float:
        """Turn blocks of trials by random phases: a rhythm may keep its phase across a few."""
        n_trials = len(self.amplitudes)
        size = int(np.clip(n_trials // _MIN_BLOCKS, 1, _BLOCK_TRIALS))
        sums = np.add.reduceat(self.cancelled, np.arange(0, n_trials, size))
        turns = np.exp(2j * np.pi * rng.random((1 + n_turns, len(sums))))
        turns[0] = 1
        return rank_p(((turns @ (sums @ sums.conj().T)) * turns.conj()).sum(axis=1).real)


def itpc(amplitudes: Complexes) -> Floats:
    """The length of the mean unit vector over trials, which are the first axis."""
    return np.asarray(np.abs((amplitudes / (np.abs(amplitudes) + 1e-12)).mean(axis=0)))


def ppc(amplitudes: Complexes) -> Floats:
    """Pairwise phase consistency: the squared ITPC without its bias, so that chance is 0."""
    return (len(amplitudes) * itpc(amplitudes) ** 2 - 1) / (len(amplitudes) - 1)
