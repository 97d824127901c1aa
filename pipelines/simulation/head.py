"""Simulated EEG: 1/f background, alpha, blinks, and responses with a known size and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from features.positions import positions
from features.signals import Floats

_CORE = (
    "FP1 F3 F7 FC3 C3 C5 P3 P7 P9 PO7 PO3 O1 Oz Pz CPz FP2 Fz F4 F8 FC4 FCz Cz C4 C6 P4 P8 P10 PO8 "
    "PO4 O2 HEOG_left HEOG_right VEOG_lower"
)
_CLINICAL = "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FT9 FT10 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CORE_CHANNELS = tuple(_CORE.split())
CLINICAL_CHANNELS = tuple(_CLINICAL.split())
_EYES = {
    "HEOG_left": (-0.62, 0.72, -0.3),
    "HEOG_right": (0.62, 0.72, -0.3),
    "VEOG_lower": (0.25, 0.8, -0.55),
}


@dataclass(frozen=True)
class Response:
    """A Gaussian bump in time, largest at one site."""

    site: str
    peak_uv: float
    peak_ms: float
    sd_ms: float

    def shape(self, times_ms: Floats) -> Floats:
        return self.peak_uv * np.exp(-0.5 * ((times_ms - self.peak_ms) / self.sd_ms) ** 2)


def places(names: Sequence[str]) -> Floats:
    return np.array([_EYES.get(name) or positions()[name.replace("FP", "Fp")] for name in names])


def topography(names: Sequence[str], site: str, width: float = 0.55) -> Floats:
    return np.exp(-0.5 * (np.linalg.norm(places(names) - places([site]), axis=1) / width) ** 2)


def pink_noise(n_rows: int, n_samples: int, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Rows of unit SD whose power falls as 1/f above 0.5 Hz."""
    size = fft.next_fast_len(n_samples, real=True)
    gains = np.maximum(fft.rfftfreq(size, 1 / rate_hz), 0.5).astype(np.float32) ** -0.5
    noise = fft.irfft(fft.rfft(rng.standard_normal((n_rows, size), dtype=np.float32)) * gains, size)
    return noise[:, :n_samples] / noise.std(axis=1, keepdims=True)


def background(
    names: Sequence[str], n_samples: int, rate_hz: float, sd_uv: float, rng: np.random.Generator
) -> Floats:
    """1/f noise that neighbouring sites share, with waxing and waning occipital alpha."""
    mixing = np.array([topography(names, name, 0.45) for name in names]) + 0.3 * np.eye(len(names))
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    times_s = np.arange(n_samples) / rate_hz
    knots_s = np.arange(0, times_s[-1] + 1, 0.5)
    sources = pink_noise(len(names), n_samples, rate_hz, rng)
    # Real sources come and go. Gaussian ones would give ICA nothing to converge on.
    for source in sources:
        source *= np.interp(times_s, knots_s, rng.rayleigh(0.78, len(knots_s)))
    data = mixing.astype(np.float32) @ sources
    envelope = np.interp(times_s, knots_s, rng.rayleigh(0.6, len(knots_s)))
    phase = np.interp(times_s, knots_s, rng.normal(0, 1, len(knots_s)).cumsum())
    alpha = envelope * np.sin(2 * np.pi * rng.uniform(9, 11) * times_s + phase)
    data += np.outer(topography(names, "Oz", 0.7), alpha).astype(np.float32)
    return data * np.float32(sd_uv)


def add_response(
    data: Floats,
    rate_hz: float,
    weights: Floats,
    response: Response,
    onsets_s: Sequence[float] | Floats,
) -> None:
    for onset_s in onsets_s:
        edges_s = onset_s + (response.peak_ms + response.sd_ms * np.array([-5, 5])) / 1000
        first, stop = np.clip(edges_s * rate_hz, 0, data.shape[1]).astype(int)
        times_ms = 1000 * (np.arange(first, stop) / rate_hz - onset_s)
        data[:, first:stop] += np.outer(weights, response.shape(times_ms))


def add_blinks(
    data: Floats,
    names: Sequence[str],
    rate_hz: float,
    times_s: Sequence[float] | Floats,
    rng: np.random.Generator,
) -> None:
    weights = topography(names, "Fpz", 0.5) + 0.03
    weights[[name == "VEOG_lower" for name in names]] = -0.6
    for time_s in times_s:
        blink = Response("Fpz", rng.uniform(110, 190), 0, rng.uniform(45, 70))
        add_response(data, rate_hz, weights, blink, [time_s])
