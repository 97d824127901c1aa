"""Where the unbroken stretches of a recording lie in its one array."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Ints, Mask, true_spans


@dataclass(frozen=True)
class Stretch:
    """Samples recorded without a gap. No filter or epoch reaches beyond one."""

    run: int
    start_s: float
    exact_rate_hz: float
    samples: slice


@dataclass(frozen=True)
class Timeline:
    rate_hz: float
    stretches: list[Stretch]

    def each(self, function: Callable[[Floats], Floats], data: Floats) -> Floats:
        """Apply a filter to each stretch alone, a few channels at a time to bound memory."""
        result = np.empty_like(data)
        for stretch in self.stretches:
            for first in range(0, len(data), 8):
                part = (slice(first, first + 8), stretch.samples)
                result[part] = function(data[part])
        return result

    def locate(self, runs: Ints, onsets_s: Floats, *, floor: bool = False) -> Ints:
        """Return each event's sample, or -1 if it lies in no stretch."""
        found = np.full(len(onsets_s), -1)
        for stretch in self.stretches:
            position = (onsets_s - stretch.start_s) * stretch.exact_rate_hz
            sample = np.floor(position + (1e-6 if floor else 0.5)) + stretch.samples.start
            inside = (sample >= stretch.samples.start) & (sample < stretch.samples.stop)
            inside &= runs == stretch.run
            found[inside] = sample[inside]
        return found

    def holds(self, samples: Ints, first: int, last: int) -> Mask:
        """Mark the events whose offsets `first` to `last` all lie within their own stretch."""
        stops = np.array([stretch.samples.stop for stretch in self.stretches])
        starts = np.r_[0, stops[:-1]]
        own = np.searchsorted(stops, samples, side="right")
        return (samples >= 0) & (samples + first >= starts[own]) & (samples + last < stops[own])

    def segments(self, allowed: Mask, size: int) -> Ints:
        """Return the starts of half-overlapping segments that hold only allowed samples."""
        starts = [
            stretch.samples.start + start
            for stretch in self.stretches
            for first, stop in true_spans(allowed[stretch.samples])
            for start in range(first, stop - size + 1, size // 2)
        ]
        return np.array(starts, dtype=int)
