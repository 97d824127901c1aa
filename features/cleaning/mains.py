"""Find the hum of the mains, measure it and take it out."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.signals import Floats, Mask
from features.spectra import hann_density
from features.timeline import Timeline

_SEGMENT_S = 2
_MIN_SEGMENTS, _MAX_SEGMENTS = 4, 100
_PEAK_HZ, _FLANK_HZ = 1, 4
_STANDS_OUT = 2.5
_SMOOTHING_S = 0.5


@dataclass(frozen=True)
class Mains:
    """`lines_hz` are the fundamental and its harmonics, where they stand out of the spectrum.

    `amplitudes_uv` gives the fundamental in each channel; it is empty if that cannot be measured.
    """

    lines_hz: tuple[float, ...] = ()
    amplitudes_uv: tuple[float, ...] = ()

    def remove(self, data: Floats, timeline: Timeline) -> Floats:
        for line_hz in self.lines_hz:
            data = timeline.each(partial(_without, line_hz, timeline.rate_hz), data)
        return data


def find(
    data: Floats, channels: Mask, timeline: Timeline, task: Mask, setting: float | str | None
) -> Mains:
    """Look in the marked channels. `setting` is the paradigm's `mains_hz`."""
    size = round(_SEGMENT_S * timeline.rate_hz)
    starts = timeline.segments(task, size)
    highest_hz = timeline.rate_hz / 2 - 2 * _PEAK_HZ
    wanted_hz = (50.0, 60.0) if isinstance(setting, str) else (setting,)
    candidates_hz = [hz for hz in wanted_hz if hz and hz <= highest_hz]
    if len(starts) < _MIN_SEGMENTS or not candidates_hz:
        return Mains()
    starts = starts[:: -(-len(starts) // _MAX_SEGMENTS)]
    segments = np.array([data[channels, start : start + size] for start in starts])
    density = hann_density(segments, timeline.rate_hz, is_symmetric=True).mean(axis=0)
    # Scaled so that the bins of a sine add up to its squared amplitude.
    power = 2 * density * timeline.rate_hz / size
    power[:, -1] *= 2 - size % 2  # SciPy halves the Nyquist bin, which would lower the floor
    line = partial(_line, power, np.fft.rfftfreq(size, 1 / timeline.rate_hz))

    fundamental_hz = max(candidates_hz, key=lambda hz: (line(hz)[1], line(hz)[0].sum()))
    amplitudes_uv, is_present = line(fundamental_hz)
    harmonics_hz = np.arange(fundamental_hz, highest_hz + 1e-6, fundamental_hz).tolist()
    lines_hz = tuple(hz for hz in harmonics_hz if is_present and line(hz)[1])
    return Mains(lines_hz, tuple(amplitudes_uv.tolist()))


def _line(power: Floats, freqs_hz: Floats, line_hz: float) -> tuple[Floats, bool]:
    """Return each channel's amplitude above its neighbouring frequencies, and if any stands out."""
    distances = freqs_hz - line_hz
    peak = np.abs(distances) <= _PEAK_HZ + 1e-6
    flank = ~peak & (np.abs(distances) <= _FLANK_HZ)
    sides = [np.median(power[:, flank & (side * distances > 0)], axis=1) for side in (-1, 1)]
    total, floor = power[:, peak].sum(axis=1), peak.sum() * np.maximum(*sides)
    return np.sqrt(np.maximum(total - floor, 0)), bool((total > _STANDS_OUT * floor + 1e-4).any())


def _without(line_hz: float, rate_hz: float, data: Floats) -> Floats:
    """Subtract a sine whose size and phase may wander. A notch filter would ring at each gap."""
    phases = 2 * np.pi * line_hz / rate_hz * np.arange(data.shape[1])
    width, cleaned = round(_SMOOTHING_S * rate_hz / 2) * 2 + 1, data.copy()
    for carrier in (np.cos(phases).astype(data.dtype), np.sin(phases).astype(data.dtype)):
        envelope = uniform_filter1d(uniform_filter1d(data * carrier, width), width)
        cleaned -= 2 * envelope * carrier
    return cleaned
