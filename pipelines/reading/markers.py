"""What all formats share: annotations and trigger channels to events, and units to µV."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from features.errors import RecordingError
from features.labels import event_labels
from features.signals import Event, Floats, Kind, Run

Marker = tuple[float, float, str]

MAX_EVENTS = 200_000
_ECHO_S = 0.1
# Neuromag keeps each bit on a line of its own, beside the channel that holds their sum.
_BIT_LINE = re.compile(r"STI ?0(?!14)\d\d")
_BREAK = re.compile(
    r"((bad|edge) )?boundary|-99(\.0*)?|new segment.*|dc correction.*", re.IGNORECASE
)
_BAD = re.compile(r"bad([ _/].*)?", re.IGNORECASE)
_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microv": 1.0, "mv": 1e3, "milliv": 1e3, "v": 1e6}


@dataclass(frozen=True)
class Declared:
    """What a sidecar says about channels, by label."""

    kinds: dict[str, Kind] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


def microvolts_per(unit: str, label: str, file_name: str, declared: Declared) -> float:
    for spelling in (unit, declared.units.get(label, "")):
        plain = re.sub("olts?$", "", re.sub("[\u00b5\u03bc]", "u", spelling.lower()))
        if plain in _MICROVOLTS:
            return _MICROVOLTS[plain]
    raise RecordingError(
        f'{file_name} gives the unit of {label} as "{unit}"; expected uV, mV or V. Correct the '
        "header, or give the unit in a BIDS channels.tsv."
    )


def is_break(text: str) -> bool:
    return bool(_BREAK.fullmatch(text.strip()))


def with_markers(run: Run, markers: Iterable[Marker]) -> Run:
    """Sort annotations into breaks, stretches marked bad, and events."""
    breaks_s, bad_spans, events = [], list(run.bad_spans), list(run.events)
    for onset_s, duration_s, text in markers:
        if is_break(text):
            breaks_s.append(onset_s)
        elif _BAD.fullmatch(text.strip()):
            bad_spans.append((onset_s, onset_s + duration_s))
        elif labels := event_labels(text):
            events.append(Event(onset_s, labels, text=text))
    return replace(run, events=events, bad_spans=bad_spans).split_at(breaks_s)


def with_trigger_events(run: Run) -> Run:
    """Add the codes on the trigger channels. An annotation that repeats one counts once."""
    found = [
        Event(start_s + sample / channel.rate_hz, frozenset({str(code)}))
        for index, channel in enumerate(run.channels)
        if channel.kind == "trigger" and not _BIT_LINE.fullmatch(channel.label)
        for start_s, stop_s in run.spans
        for sample, code in _steps(run.read([index], start_s, stop_s)[0], channel.rate_hz)
    ]
    times_s = defaultdict(list)
    for event in found:
        times_s[min(event.labels)].append(event.onset_s)
    triggers_s = {code: np.array(each) for code, each in times_s.items()}
    annotated = [
        event
        for event in run.events
        if not any(
            np.abs(triggers_s[code] - event.onset_s).min() < _ECHO_S
            for code in event.labels & triggers_s.keys()
        )
    ]
    return replace(run, events=annotated + found)


def _steps(values: Floats, rate_hz: float) -> list[tuple[int, int]]:
    """Return the sample and the code of each event on a trigger channel."""
    if values.size == 0 or not (np.abs(values) < 2**31).all():
        return []
    rounded = np.round(values).astype(int)
    starts = np.flatnonzero(np.r_[True, np.diff(rounded) != 0])
    codes, lengths = rounded[starts], np.diff(starts, append=len(rounded))
    # An analogue input wanders between whole numbers, or changes at every sample.
    if np.abs(values - rounded).max() > 0.25 or len(starts) > max(len(values) / 4, 10):
        return []
    # Some ports rest at a code, such as 255, which is no event.
    idle = int(np.median(rounded)) if codes.all() else 0
    rests = (rounded == idle).mean() > (0.7 if idle else 0.3)
    is_event = codes != (idle if rests else 0)
    # A port's bits may settle over two samples, which gives a passing code.
    is_event[:-1] &= ~((lengths[:-1] == 1) & is_event[1:] & (rate_hz >= 500))
    # A response bit that comes and goes while a code is held does not present it again.
    is_return = (codes[2:] == codes[:-2]) & (codes[1:-1] & codes[2:] == codes[2:])
    is_event[2:] &= ~(is_return & (codes[1:-1] != idle) & rests)
    return list(zip(starts[is_event].tolist(), codes[is_event].tolist(), strict=True))
