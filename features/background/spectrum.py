"""Welch's spectrum of each pair, and what is read from it."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from features.background.excerpt import RATE_HZ, TOP_HZ
from features.background.montage import LEFT, RIGHT
from features.signals import Floats, Mask, Row
from features.spectra import hann_density

SEGMENT_S = 4
STEP_HZ = 1 / SEGMENT_S
FREQS_HZ = np.arange(1, TOP_HZ + STEP_HZ / 2, STEP_HZ)
BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, TOP_HZ),
}
_EDGE = 0.95
_SLOPE_HZ, _PEAK_HZ, _SYMMETRY_HZ = 30, 20, 25
_PEAK_DB, _PEAK_SHARE = 3, 0.02


def whole_segments(is_usable: Mask, step_s: int) -> Mask:
    """Pairs by segments. The first starts at 1 s, since no first second is usable."""
    return sliding_window_view(is_usable[:, 1:], SEGMENT_S, axis=1)[:, ::step_s].min(axis=2)


def segment_spectra(wide: Floats) -> Floats:
    """Pairs by half-overlapping segments by frequencies, in µV²/Hz."""
    size = SEGMENT_S * RATE_HZ
    segments = sliding_window_view(wide[:, RATE_HZ:], size, axis=1)[:, :: size // 2]
    density = hann_density(segments, RATE_HZ)
    return density[..., round(FREQS_HZ[0] / STEP_HZ) :][..., : len(FREQS_HZ)]


def side_sums(spectra: Floats, is_whole: Mask) -> Floats:
    """Add up each hemisphere's spectra, where a pair and its mirror image are both whole."""
    both = (is_whole[LEFT] & is_whole[RIGHT]).astype(np.float32)
    return np.array([np.tensordot(both, spectra[side], 2) for side in (LEFT, RIGHT)], dtype=float)


def band_powers(density: Floats) -> dict[str, float]:
    """Integrate by trapezoids, so that the bands add up to the whole."""
    return {
        band: float(np.trapezoid(density[(low <= FREQS_HZ) & (high >= FREQS_HZ)], dx=STEP_HZ))
        for band, (low, high) in BANDS_HZ.items()
    }


def powers_db(powers: Iterable[float]) -> Row:
    pairs = zip(BANDS_HZ, powers, strict=True)
    return {f"{band}_power_db": 10 * np.log10(own) for band, own in pairs}


def spectral_row(density: Floats) -> Row:
    powers, shares = band_powers(density), density / density.sum()
    running = np.cumsum(np.r_[0, density[1:] + density[:-1]])
    slope, line_db = _aperiodic(10 * np.log10(density))
    return (
        powers_db(powers.values())
        | {f"{band}_relative_power": own / sum(powers.values()) for band, own in powers.items()}
        | {
            "alpha_delta_ratio": powers["alpha"] / powers["delta"],
            "spectral_edge_hz": np.interp(_EDGE * running[-1], running, FREQS_HZ),
            "spectral_entropy": -(shares @ np.log(shares)) / np.log(len(shares)),
            "spectral_slope": slope,
            "peak_frequency_hz": _peak_hz(density, line_db),
        }
    )


def symmetry_row(sides: Floats) -> Row:
    """Van Putten's revised brain symmetry index (2007), and the side that it does not give."""
    left, right = sides[:, FREQS_HZ <= _SYMMETRY_HZ]
    return {
        "symmetry_index": np.abs((right - left) / (right + left)).mean(),
        "left_over_right_db": 10 * np.log10(left.sum() / right.sum()),
    }


def _aperiodic(density_db: Floats) -> tuple[float, Floats]:
    """Fit a line on log axes, with every octave weighing the same and peaks weighing little."""
    decades, octaves = np.log10(FREQS_HZ), (FREQS_HZ <= _SLOPE_HZ) / FREQS_HZ
    above_db = np.zeros(len(FREQS_HZ))
    for _ in range(4):
        line = np.polyfit(decades, density_db, 1, w=np.sqrt(octaves / (1 + above_db**2 / _PEAK_DB)))
        above_db = np.maximum(density_db - np.polyval(line, decades), 0)
    return float(line[0] / 10), np.polyval(line, decades)


def _peak_hz(density: Floats, line_db: Floats) -> float | None:
    """Of the peaks that stand out of the 1/f line, the one with the most power above it.

    Beside large slow waves, a ripple of the fast frequencies stands out but dominates nothing.
    """
    above_db = 10 * np.log10(density) - line_db
    peaks = signal.find_peaks(above_db, height=_PEAK_DB, prominence=_PEAK_DB)[0]
    peaks = peaks[FREQS_HZ[peaks] <= _PEAK_HZ]
    if not len(peaks):
        return None
    excess = np.maximum(density - 10 ** (line_db / 10), 0)
    best = peaks[excess[peaks].argmax()]
    # The centre of mass, since noise moves the top of a broad peak from bin to bin.
    near = slice(max(best - 2, 0), best + 3)
    if excess[near].sum() < _PEAK_SHARE * density.sum():
        return None
    return float(np.average(FREQS_HZ[near], weights=excess[near]))
