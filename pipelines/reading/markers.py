"""What all formats share: annotations and trigger channels to events, and units to µV."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from features.errors import RecordingError
from features.labels import event_labels
from features.signals import Event, Kind, Run

Marker = tuple[float, float, str]

MAX_EVENTS = 200_000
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


def trigger_events(run: Run) -> list[Event]:
    """Read the codes on the trigger channels. An event is a step to a code other than zero."""
    events = []
    for index, channel in enumerate(run.channels):
        for start_s, stop_s in run.spans if channel.kind == "trigger" else ():
            values = run.read([index], start_s, stop_s)[0]
            if not np.isfinite(values).all() or values.size == 0:
                continue
            codes = np.round(values.astype(np.float64))
            steps = np.flatnonzero(np.diff(codes, prepend=0))
            lengths = np.diff(steps, append=len(codes))
            # An analogue input wanders between whole numbers, or changes at every sample.
            if np.abs(values - codes).max() > 0.25 or len(steps) > max(len(codes) / 4, 10):
                continue
            levels, held = np.unique(codes[steps], return_inverse=True)
            durations = np.bincount(held, lengths, len(levels))
            # Some ports rest at a code, such as 255, which is no event.
            idle = (
                levels[durations.argmax()]
                if (codes != 0).all() and durations.max() > 0.7 * len(codes)
                else 0
            )
            # A port's bits may settle over two samples, which gives a passing code.
            following = np.r_[codes[steps[1:]], idle]
            is_passing = (lengths == 1) & (following != idle) & (channel.rate_hz >= 500)
            events += [
                Event(start_s + step / channel.rate_hz, frozenset({str(int(codes[step]))}))
                for step in steps[(codes[steps] != idle) & ~is_passing]
            ]
    return events
