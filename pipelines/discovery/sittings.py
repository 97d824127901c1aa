"""Split a day into sittings that lie hours apart, as around a pause in sedation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import pairwise
from pathlib import Path

from features.alignment.log import ODDBALL, SITTING_GAP_S, is_unix
from features.errors import RecordingError
from features.signals import Span
from pipelines.reading.edf_header import read_header
from pipelines.reading.stimulus_log import Entry, Rows, by_clock, marks, merged, only, tasks_in
from pipelines.reading.times import instants, unless_anonymised
from warehouse.errors import WarehouseError

# A header's clock may have missed the change to summer time.
_SLACK_S = 4500
_MAX_RECORDING_S = 30 * 86400


@dataclass(frozen=True)
class Sitting:
    """`suffix` tells its session from the day's others.

    Where nothing says which EDF holds which sitting, each has them all and `is_shared`.
    """

    rows: Rows
    edfs: tuple[Path, ...]
    suffix: str = ""
    is_shared: bool = False


@dataclass(frozen=True)
class _Stretch:
    clock: int
    entries: list[Entry]

    @property
    def span(self) -> Span:
        times_s = [entry.start_s for entry in self.entries if entry.start_s is not None]
        return min(times_s, default=0), max(times_s, default=0)


def split_day(rows: Rows, edfs: Sequence[Path], timezone: str | None) -> list[Sitting]:
    """The first sitting with tones has no suffix, or else the first. The others are numbered."""
    whole = [Sitting(rows, tuple(edfs))]
    try:
        entries = merged(only(rows))
    except (RecordingError, WarehouseError):
        return whole  # processing names the faulty row
    stretches = _stretches(entries)
    if len(stretches) < 2:
        return whole
    spans = {edf: header_span(edf, timezone) for edf in edfs}
    known = {edf: span for edf, span in spans.items() if span}
    owners = None
    if len(known) == len(edfs):
        owners = (timezone and _by_time(stretches, known)) or _by_order(stretches, known)
    if not owners:
        # A clock that restarts does not say how long the pause was.
        stretches = _across_restarts(stretches)
    if len(stretches) < 2:
        return whole
    sittings = [
        Sitting(((*each.entries, *marks(entries)),), own, f"-{number}", is_shared=not owners)
        for number, (each, own) in enumerate(
            zip(stretches, owners or [tuple(edfs)] * len(stretches), strict=True), 1
        )
    ]
    first = next((each for each in sittings if ODDBALL in tasks_in(each.rows)), sittings[0])
    return [replace(each, suffix="") if each is first else each for each in sittings]


def header_span(edf: Path, timezone: str | None) -> Span | None:
    """When a file starts and ends, in Unix time. With no zone, its clock is read as UTC."""
    with suppress(RecordingError, OSError):
        header = read_header(edf)
        if started := unless_anonymised(header.started):
            started = instants(started, timezone)[-1] if timezone else started.replace(tzinfo=UTC)
            length_s = min(header.n_records * header.record_s, _MAX_RECORDING_S)
            return started.timestamp(), started.timestamp() + length_s
    return None


def _stretches(entries: Sequence[Entry]) -> list[_Stretch]:
    """Cut the rows where the clock restarts or hours pass. A row with no time follows the last."""
    stretches = []
    for clock, own in enumerate(by_clock(entries)):
        times_s = sorted(entry.start_s for entry in own if entry.start_s is not None)
        cuts_s = [after for before, after in pairwise(times_s) if after - before > SITTING_GAP_S]
        parts: list[list[Entry]] = [[] for _ in range(len(cuts_s) + 1)]
        part = parts[0]
        for entry in own:
            if entry.start_s is not None:
                part = parts[sum(entry.start_s >= cut_s for cut_s in cuts_s)]
            part.append(entry)
        stretches += [_Stretch(clock, part) for part in parts if tasks_in((part,))]
    return stretches


def _across_restarts(stretches: Sequence[_Stretch]) -> list[_Stretch]:
    joined = list(stretches[:1])
    for each in stretches[1:]:
        if each.clock == joined[-1].clock:
            joined.append(each)
        else:
            joined[-1] = _Stretch(each.clock, joined[-1].entries + each.entries)
    return joined


def _overlap(one: Span, other: Span, slack_s: float) -> bool:
    return one[0] - slack_s <= other[1] and other[0] - slack_s <= one[1]


def _by_time(
    stretches: Sequence[_Stretch], spans: dict[Path, Span]
) -> list[tuple[Path, ...]] | None:
    """Give each sitting the files of its hours, unless a file fits none, or two sittings."""
    owners = [
        tuple(edf for edf, span in spans.items() if _overlap(span, each.span, _SLACK_S))
        for each in stretches
    ]
    is_clear = sorted(edf for own in owners for edf in own) == sorted(spans)
    return owners if is_clear and all(is_unix(each.span[0]) for each in stretches) else None


def _by_order(
    stretches: Sequence[_Stretch], spans: dict[Path, Span]
) -> list[tuple[Path, ...]] | None:
    """Pair sittings and files in order, if they are as many and as far apart."""
    groups: list[tuple[Span, tuple[Path, ...]]] = []
    for edf in sorted(spans, key=spans.__getitem__):
        if groups and _overlap(groups[-1][0], spans[edf], _SLACK_S):
            (start_s, stop_s), own = groups[-1]
            groups[-1] = (start_s, max(stop_s, spans[edf][1])), (*own, edf)
        else:
            groups.append((spans[edf], (edf,)))
    if len(groups) != len(stretches):
        return None
    # Each pair allows a range of offsets from the log's clock, and one clock has one offset.
    offsets = [
        (each.clock, (span[0] - each.span[1], span[1] - each.span[0]))
        for each, (span, _) in zip(stretches, groups, strict=True)
    ]
    is_even = all(a[0] != b[0] or _overlap(a[1], b[1], _SLACK_S) for a, b in pairwise(offsets))
    return [own for _, own in groups] if is_even else None
