"""Milliseconds to samples, by ERPLAB's rules."""

import math
from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Span


def round_half_away(value: float) -> int:
    """Round as MATLAB does; Python sends halves to the even neighbour."""
    return int(math.copysign(math.floor(abs(value) + 0.5), value))


@dataclass(frozen=True)
class TimeAxis:
    """The samples of an epoch, as offsets from its event; both ends are included."""

    rate_hz: float
    first: int
    last: int

    @classmethod
    def spanning(cls, span_ms: Span, rate_hz: float, *, include_end: bool = True) -> "TimeAxis":
        first, last = (round_half_away(edge * rate_hz / 1000) for edge in span_ms)
        return cls(rate_hz, first, last if include_end else last - 1)

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    @property
    def times_ms(self) -> Floats:
        return np.arange(self.first, self.last + 1) * 1000 / self.rate_hz

    def window(self, span_ms: Span) -> slice:
        """Snap each edge to the nearest sample, the earlier one on a tie, and include both."""
        return self._clipped(*(math.ceil(edge * self.rate_hz / 1000 - 0.5) for edge in span_ms))

    def period(self, span_ms: Span) -> slice:
        """Like `window`, with the rounding that ERPLAB uses for artifact tests."""
        return self._clipped(*(round_half_away(edge * self.rate_hz / 1000) for edge in span_ms))

    def samples(self, duration_ms: float) -> int:
        """The length of a moving window or of its step."""
        return max(1, math.floor(duration_ms * self.rate_hz / 1000))

    def _clipped(self, *edges: int) -> slice:
        first, last = (min(max(edge, self.first), self.last) - self.first for edge in edges)
        return slice(first, last + 1)
