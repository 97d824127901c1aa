"""The values that readers hand to the science."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from features.labels import wanted_labels

Floats = npt.NDArray[np.floating[Any]]
Ints = npt.NDArray[np.integer[Any]]
Mask = npt.NDArray[np.bool_]
Span = tuple[float, float]
Place = tuple[float, float, float]
Row = dict[str, Any]
Tables = dict[str, list[Row]]

Kind = Literal["scalp", "eog", "ecg", "emg", "dc", "trigger", "bipolar", "other"]
# These kinds are measured, so their unit must be known.
VOLTAGES = ("scalp", "eog", "bipolar")


@dataclass(frozen=True)
class Channel:
    """One recorded signal. `label` is the file's spelling and `name` is ours.

    `place` is where it lies on the unit sphere, if its name does not say. `stands_in_mm` is set
    if it got its name by being the electrode nearest to that site.
    """

    label: str
    name: str
    kind: Kind
    rate_hz: float
    reference: str | None = None
    place: Place | None = None
    stands_in_mm: float | None = None


@dataclass(frozen=True)
class Finding:
    """Something that was dropped, assumed or left unused. It warns if it could change a number.

    Programs read the `code`, and only people read the `sentence`. `about` names the channel or
    other part that it concerns, and is None for the whole recording.
    """

    code: str
    sentence: str
    severity: Literal["warn", "note"] = "warn"
    about: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Event:
    """A marker, timed in seconds from the start of its run.

    `labels` are all the names that it answers to. `code` is the one that its `source` gives it,
    and `text` is the file's spelling. In a file of epochs, all but the event at each one's time
    zero are only context.
    """

    onset_s: float
    labels: frozenset[str]
    rt_ms: float | None = None
    block: int | None = None
    is_lead_in: bool = False
    is_context: bool = False
    text: str = field(default="", compare=False)
    code: str = field(default="", compare=False)
    source: str = field(default="", compare=False)


@dataclass(frozen=True)
class Run:
    """One file's signals, read on demand.

    `spans` are the stretches recorded without a gap. `read(channels, start_s, stop_s)` gives
    µV for channels of one rate, within one span. `started` is naive when the zone is unknown.
    `reference` is what the signals are measured against, as `features.reference` spells it.
    A file that is already epoched has a span for each epoch, which covers `epoch_ms`.

    All times count from the first sample, pauses included. A file's *stored* time leaves them
    out, and `delays` give each stretch's stored start with the pauses before it, in seconds. Most
    formats time their events in stored time; `events_count_pauses` marks the others.
    `since_injury_s` is the start on the clock of a data set that has no dates.
    `is_shifted` says that the events were already moved by the paradigm's shift.
    """

    name: str
    channels: Sequence[Channel]
    spans: Sequence[Span]
    events: Sequence[Event]
    read: Callable[[Sequence[int], float, float], Floats]
    started: datetime | None = None
    lowpass_hz: float | None = None
    highpass_hz: float | None = None
    bad_spans: Sequence[Span] = ()
    marked_bad: frozenset[str] = frozenset()
    is_simulated: bool = False
    reference: str | None = None
    asks_for_average: bool = False
    epoch_ms: Span | None = None
    findings: tuple[Finding, ...] = ()
    delays: Sequence[tuple[float, float]] = ((0.0, 0.0),)
    events_count_pauses: bool = False
    is_shifted: bool = False
    since_injury_s: float | None = None

    def delay_s(self, stored_s: float) -> float:
        """How long the recording had been paused by a moment of stored time."""
        return self.delays[max(bisect_left(self.delays, (stored_s + 1e-6,)) - 1, 0)][1]

    def noting(self, *findings: Finding) -> "Run":
        return replace(self, findings=(*self.findings, *findings))

    @property
    def rate_hz(self) -> float:
        """The rate of most scalp channels, which is the clock of the event codes."""
        scalp = [channel for channel in self.channels if channel.kind in ("scalp", "bipolar")]
        if not scalp:
            return max(channel.rate_hz for channel in self.channels)
        return Counter(channel.rate_hz for channel in scalp).most_common(1)[0][0]

    def split_at(self, breaks_s: Iterable[float]) -> "Run":
        """Return the run with a gap of no length at each time.

        EEGLAB marks a join halfway between two samples, and the later one starts the new stretch.
        """
        cuts = sorted({math.floor(t * self.rate_hz + 0.51) / self.rate_hz for t in breaks_s})
        spans: list[Span] = []
        for start, stop in self.spans:
            inside = cuts[bisect_right(cuts, start + 1e-9) : bisect_left(cuts, stop - 1e-9)]
            spans += pairwise([start, *inside, stop])
        return replace(self, spans=spans)


def matching(events: Sequence[Event], codes: Iterable[int | str]) -> Mask:
    """Mark the events that carry any of the codes."""
    wanted = wanted_labels(codes)
    return np.array([not wanted.isdisjoint(event.labels) for event in events], dtype=bool)


def true_spans(mask: Mask) -> Ints:
    """Return the start and (exclusive) stop of each run of True, one pair per row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def listing(names: Iterable[str], most: int = 6) -> str:
    """Join names for a message, and count those beyond the first few."""
    names = list(names)
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def counted(n: int, one: str, many: str | None = None) -> str:
    """A count with its words, for a message: 1 trial, 2 trials."""
    return f"{n} {one if n == 1 else many or one + 's'}"


def on_one_clock(moments: Sequence[datetime]) -> list[datetime]:
    """Give moments in UTC, or as wall clocks if any lacks its zone.

    Python subtracts two times of one zone by their wall clocks, across a change of clocks too.
    """
    has_zone = all(each.tzinfo for each in moments)
    return [each.astimezone(UTC) if has_zone else each.replace(tzinfo=None) for each in moments]


def run_starts_s(runs: Sequence[Run]) -> list[float]:
    """Place each run's time zero on one clock, which starts with the recording.

    Runs whose own clocks are unknown, or would have them overlap, follow one another.
    """
    starts = on_one_clock([run.started for run in runs if run.started])
    lags_s = [(start - min(starts)).total_seconds() for start in starts]
    if len(starts) < len(runs):
        lags_s = [0.0] * len(runs)
    end_s = 0.0
    for index in sorted(range(len(runs)), key=lambda i: lags_s[i] + runs[i].spans[0][0]):
        lags_s[index] = max(lags_s[index], end_s - runs[index].spans[0][0])
        end_s = lags_s[index] + runs[index].spans[-1][1]
    return lags_s
