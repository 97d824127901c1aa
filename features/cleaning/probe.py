"""A thinned copy of the signal, for judging channels and fitting ICA.

Both look at how channels mix at one instant, which aliasing does not change.
"""

from dataclasses import dataclass, replace

import numpy as np

from features.cleaning import filters
from features.signals import Floats, Ints, Mask
from features.timeline import Timeline

_PROBE_HZ = 64


@dataclass(frozen=True)
class Probe:
    """`fast` is high-passed at 1 Hz. `slow` is not, and so keeps the shapes of blinks."""

    fast: Floats
    slow: Floats
    samples: Ints
    rate_hz: float

    def within(self, allowed: Mask) -> Floats:
        return self.fast[:, allowed[self.samples]]

    def mixed(self, matrix: Floats) -> "Probe":
        return replace(self, fast=matrix @ self.fast, slow=matrix @ self.slow)


def make_probe(data: Floats, timeline: Timeline) -> Probe:
    step = max(1, int(timeline.rate_hz // _PROBE_HZ))
    rate_hz = timeline.rate_hz / step
    samples = [np.arange(s.samples.start, s.samples.stop, step) for s in timeline.stretches]
    slow = [data[:, own] for own in samples]
    fast = [filters.butterworth(part, rate_hz, "highpass", 1, 2) for part in slow]
    return Probe(np.hstack(fast), np.hstack(slow), np.concatenate(samples), rate_hz)
