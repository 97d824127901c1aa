"""The values that readers hand to the science."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from features.labels import wanted_labels

Floats = npt.NDArray[np.floating[Any]]
Ints = npt.NDArray[np.integer[Any]]
Mask = npt.NDArray[np.bool_]
Span = tuple[float, float]
Row = dict[str, Any]
Tables = dict[str, list[Row]]

Kind = Literal["scalp", "eog", "ecg", "emg", "dc", "trigger", "bipolar", "other"]


@dataclass(frozen=True)
class Channel:
    """One recorded signal. `label` is the file's spelling and `name` is ours."""

    label: str
    name: str
    kind: Kind
    rate_hz: float
    reference: str | None = None


@dataclass(frozen=True)
class Event:
    """A marker, timed in seconds from the start of its run. `text` is the file's spelling."""

    onset_s: float
    labels: frozenset[str]
    rt_ms: float | None = None
    block: int | None = None
    is_lead_in: bool = False
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Run:
    """One file's signals, read on demand.

    `spans` are the stretches recorded without a gap. `read(channels, start_s, stop_s)` gives
    µV for channels of one rate, within one span. `started` is naive when the zone is unknown.
    """

    name: str
    channels: Sequence[Channel]
    spans: Sequence[Span]
    events: Sequence[Event]
    read: Callable[[Sequence[int], float, float], Floats]
    started: datetime | None = None
    lowpass_hz: float | None = None
    bad_spans: Sequence[Span] = ()
    marked_bad: frozenset[str] = frozenset()
    is_simulated: bool = False

    @property
    def rate_hz(self) -> float:
        """The rate of most scalp channels, which is the clock of the event codes."""
        scalp = [channel for channel in self.channels if channel.kind == "scalp"]
        if not scalp:
            return max(channel.rate_hz for channel in self.channels)
        return Counter(channel.rate_hz for channel in scalp).most_common(1)[0][0]

    def split_at(self, breaks_s: Iterable[float]) -> "Run":
        """Return the run with a gap of no length at each time."""
        cuts = sorted({round(time_s * self.rate_hz) / self.rate_hz for time_s in breaks_s})
        spans: list[Span] = []
        for start, stop in self.spans:
            edges = [start, *(cut for cut in cuts if start < cut < stop), stop]
            spans += pairwise(edges)
        return replace(self, spans=spans)


def matching(events: Sequence[Event], codes: Iterable[int | str]) -> Mask:
    """Mark the events that carry any of the codes."""
    wanted = wanted_labels(codes)
    return np.array([not wanted.isdisjoint(event.labels) for event in events], dtype=bool)


def true_spans(mask: Mask) -> Ints:
    """Return the start and (exclusive) stop of each run of True, one pair per row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
