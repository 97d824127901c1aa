"""Simulated EEG at rest: normal, slowed or in burst suppression."""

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
