"""Rhythmic delta in ten seconds: much of the power in one narrow band from 0.5 to 4 Hz."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.background.excerpt import RATE_HZ
from features.signals import Floats, Mask

_CENTRES_HZ, _HALF_WIDTH_HZ = np.arange(0.5, 4.01, 0.1), 0.25
_WHOLE_HZ = (0.4, 20)
_N_PAIRS = 6
_MIN_RHYTHMICITY, _MIN_SWING_UV = 0.3, 10
# The ACNS asks for six cycles. Ten seconds cannot hold six of the slowest, so most of them do.
_MIN_CYCLES, _MOST_S = 6, 7


@dataclass(frozen=True)
class Rhythm:
    """`rhythmicity` is the band's share of the power. `swings_uv` are each pair's in that band."""

    rhythmicity: float
    frequency_hz: float
    swings_uv: Floats
    is_rhythmic: bool


def strongest_rhythm(data: Floats, power: Floats, freqs_hz: Floats, is_judged: Mask) -> Rhythm:
    """`power` is that of `data`, as pairs by frequencies, in µV² a bin."""
    # Ordinary EEG loses power with frequency, which would make the slowest band always win.
    is_inside = (freqs_hz > _WHOLE_HZ[0] - 1e-6) & (freqs_hz <= _WHOLE_HZ[1])
    weighted = power * np.minimum(freqs_hz, _CENTRES_HZ[-1]) * is_inside
    bands = (np.abs(freqs_hz - _CENTRES_HZ[:, None]) <= _HALF_WIDTH_HZ).astype(float)
    shares = weighted @ bands.T / (weighted.sum(axis=1, keepdims=True) + 1e-12)
    shares[~is_judged] = 0
    means = np.sort(shares, axis=0)[-_N_PAIRS:].mean(axis=0)
    band, pairs = bands[means.argmax()], np.argsort(shares[:, means.argmax()])[-_N_PAIRS:]
    swings_uv = np.sqrt(8 * power @ band)
    own = power[pairs].sum(axis=0) * band
    frequency_hz = float(own @ freqs_hz / (own.sum() + 1e-12))
    is_rhythmic = (
        means.max() >= _MIN_RHYTHMICITY
        and swings_uv[pairs].mean() >= _MIN_SWING_UV
        and _n_cycles(data[pairs], frequency_hz) >= min(_MIN_CYCLES, _MOST_S * frequency_hz)
    )
    return Rhythm(float(means.max()), frequency_hz, swings_uv, bool(is_rhythmic))


def _n_cycles(data: Floats, frequency_hz: float) -> float:
    """Over how many cycles the power is spread. One slow eye movement has a narrow band too."""
    cycle = round(RATE_HZ / frequency_hz)
    power = uniform_filter1d((data**2).sum(axis=0, dtype=float), cycle)
    return float(power.sum() ** 2 / (power**2).sum() / cycle)
