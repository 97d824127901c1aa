"""What placing tones and placing speech both need of a clinical recording."""

from collections.abc import Callable, Sequence
from datetime import UTC
from typing import TypeVar

import numpy as np

from features.alignment.evidence import Header
from features.alignment.match import AlignmentError
from features.channels import audio_inputs
from features.paradigms import model
from features.signals import Event, Floats, Run, Span

# Samples, their rate and their start.
Audio = tuple[Floats, float, float]
Found = TypeVar("Found")

# Long enough for a 0.1 Hz high-pass to settle before the first epoch.
_MARGIN_S = 12.0


def header_of(run: Run) -> Header:
    if not run.started:
        return Header(None)
    has_zone = run.started.tzinfo is not None
    started = run.started if has_zone else run.started.replace(tzinfo=UTC)
    return Header(started.timestamp(), has_zone)


def inputs_to_try(run: Run, settings: model.Alignment) -> list[int]:
    """The index of the audio channel that the paradigm names, or of each that may be it."""
    if not (wanted := settings.audio_channel):
        return audio_inputs(run.channels)
    channels = enumerate(run.channels)
    if chosen := [i for i, c in channels if wanted.upper() in (c.name.upper(), c.label.upper())]:
        return chosen
    others = ", ".join(c.label for c in run.channels if c.kind != "scalp")
    raise AlignmentError(f'it has no channel "{wanted}", only {others or "scalp sites"}')


def stretches(run: Run, index: int) -> list[Audio]:
    """One channel's samples in each span, with their rate and start."""
    rate_hz = run.channels[index].rate_hz
    return [(run.read([index], start, stop)[0], rate_hz, start) for start, stop in run.spans]


def found_in(parts: Sequence[Audio], find: Callable[[Floats, float, float], Found]) -> Found:
    """Search each stretch, and join what is found: a dataclass of arrays in the order of time."""
    found = [find(*part) for part in parts]
    fields = zip(*(vars(each).values() for each in found), strict=True)
    return type(found[0])(*map(np.concatenate, fields))


def around(events: Sequence[Event], spans: Sequence[Span]) -> list[Span]:
    """The parts of the recording that lie near an event."""
    steps_s = [
        e.onset_s + np.r_[np.arange(0, e.duration_s or 0), e.duration_s or 0] for e in events
    ]
    times_s = np.sort(np.concatenate(steps_s))
    groups = np.split(times_s, np.flatnonzero(np.diff(times_s) > 2 * _MARGIN_S + 2) + 1)
    return [
        (first, last)
        for group in groups
        for start, stop in spans
        for first in [start + max(0.0, np.floor(group[0] - _MARGIN_S - start))]
        if (last := min(stop, first + np.ceil(group[-1] + _MARGIN_S - first))) > first
    ]
