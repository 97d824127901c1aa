"""Simulated EEG at rest: normal, slowed, in burst suppression, or with discharges or a heart."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.signals import Floats, Mask
from pipelines.simulation.head import background, topography
from pipelines.simulation.tasks import Simulated

SITES = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
_SUPPRESSED_UV = 1


def rest_session(
    rng: np.random.Generator,
    seconds: int,
    *,
    rate_hz: int = 128,
    slow_uv: float = 0,
    suppressed: tuple[float, float] = (0, 0),
) -> Simulated:
    """`slow_uv` adds delta, mostly on the left. The share `suppressed` goes from first to last."""
    n_samples = seconds * rate_hz
    data = background(SITES, n_samples, rate_hz, 20 if any(suppressed) else 12, rng)
    for site in ("F7", "C3", "P7", "F4") if slow_uv else ():
        phase = np.cumsum(2 * np.pi * rng.uniform(1.5, 3) / rate_hz + rng.normal(0, 0.1, n_samples))
        data += np.outer(topography(SITES, site, 0.45), slow_uv * np.sin(phase)).astype(np.float32)
    if any(suppressed):
        quiet = background(SITES, n_samples, rate_hz, _SUPPRESSED_UV, rng)
        data = with_suppression(
            data, quiet, suppressions(n_samples, rate_hz, suppressed, rng), rate_hz
        )
    return Simulated(SITES, data, rate_hz, [])


def suppressions(
    n_samples: int, rate_hz: float, shares: tuple[float, float], rng: np.random.Generator
) -> Mask:
    """Mark a share of each cycle of 10 to 20 s."""
    marked, first = np.zeros(n_samples, dtype=bool), 0
    while first < n_samples:
        size = round(rng.uniform(10, 20) * rate_hz)
        share = np.interp(first, [0, n_samples], shares)
        marked[first + round((1 - share) * size) : first + size] = True
        first += size
    return marked


def with_suppression(active: Floats, quiet: Floats, marked: Mask, rate_hz: float) -> Floats:
    """Fade from one to the other within a tenth of a second."""
    gains = uniform_filter1d((~marked).astype(np.float32), round(rate_hz / 10))
    return np.asarray(active * gains + quiet * (1 - gains))


def _bump(times_s: Floats, centre_s: float, sd_s: float) -> Floats:
    return np.exp(-0.5 * ((times_s - centre_s) / sd_s) ** 2)


# Waves about 1 high, by the time from their middle.
WAVES: dict[str, Callable[[Floats], Floats]] = {
    "spike": lambda t: -1.65 * t / 0.015 * _bump(t, 0, 0.015),
    "sharp wave": lambda t: _bump(t, 0, 0.04),
    "biphasic": lambda t: np.sin(2 * np.pi * t / 0.25) * (np.abs(t) < 0.125),
    "triphasic": lambda t: (1 - (t / 0.035) ** 2) * _bump(t, 0, 0.035),
    "spike and wave": lambda t: _bump(t, 0, 0.015) - 0.5 * _bump(t, 0.12, 0.04),
    "burst": lambda t: np.sin(2 * np.pi * 6 * t) * (np.abs(t) < 0.5),
    "heartbeat": lambda t: (
        _bump(t, 0, 0.01) - 0.3 * _bump(t, 0.03, 0.01) + _bump(t, 0.25, 0.04) / 4
    ),
    "pulse": lambda t: _bump(t, 0.3, 0.1),
}


def train(eeg: Simulated, wave: str, rate_hz: float, jitter: float = 0.05, seed: int = 0) -> Floats:
    """One row of waves, as long as `eeg`. Each interval is off by up to the share `jitter`."""
    times_s = np.arange(eeg.data.shape[1]) / eeg.rate_hz
    shares = np.random.default_rng(seed).uniform(-jitter, jitter, int(times_s[-1] * rate_hz) + 9)
    row = np.zeros(len(times_s))
    for middle_s in np.cumsum(1 + shares) / rate_hz - 0.5 / rate_hz:
        near = slice(*np.searchsorted(times_s, [middle_s - 1, middle_s + 1]))
        row[near] += WAVES[wave](times_s[near] - middle_s)
    return row


def with_source(eeg: Simulated, row_uv: Floats, site: str, width: float = 0.7) -> Simulated:
    """Add a signal that is largest at one site."""
    return replace(eeg, data=eeg.data + np.outer(topography(eeg.names, site, width), row_uv))


def with_ecg(eeg: Simulated, row: Floats) -> Simulated:
    return replace(eeg, names=(*eeg.names, "ECG"), data=np.vstack([eeg.data, 1000 * row]))
