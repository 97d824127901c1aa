"""Sort markers into breaks, stretches marked bad, and events that each have one source."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from features.labels import RESPONSE, code_of, event_labels, is_code, wanted_labels
from features.paradigms.model import Paradigm
from features.signals import Event, Finding, Run, counted, listing
from features.trials.binning import condition_codes, known_codes, stimulus_codes
from pipelines.reading.contents import ANNOTATIONS, NOT_RECORDED, Marker

_ECHO_S = 0.1
_BREAK = re.compile(
    r"(comment/)?(((bad|edge) )?boundary|-99(\.0*)?|new segment.*|dc correction.*)", re.I
)
_BAD = re.compile(r"(\w+/)?\s*bad.*", re.I | re.DOTALL)
_NO_EVENT = re.compile(r"time 0/?|syncstatus/.*", re.I)
_LETTERED = re.compile(r"(.*/)?\s*r\s*\d+\s*", re.I)


@dataclass(frozen=True)
class Wanted:
    """The labels of a paradigm's conditions, one set for each; of its stimuli; and all of them."""

    conditions: Sequence[frozenset[str]] = ()
    stimuli: frozenset[str] = frozenset()
    known: frozenset[str] = frozenset()

    @classmethod
    def by(cls, paradigm: Paradigm | None) -> "Wanted":
        if paradigm is None:
            return cls()
        conditions = list(map(wanted_labels, condition_codes(paradigm)))
        stimuli = wanted_labels(stimulus_codes(paradigm)).union(*conditions)
        return cls(conditions, stimuli, wanted_labels(known_codes(paradigm)))

    def is_event(self, text: str) -> bool:
        """A paradigm may have a label such as bad_news."""
        is_special = _BREAK.fullmatch(text) or _BAD.fullmatch(text) or _NO_EVENT.fullmatch(text)
        return not is_special or not self.known.isdisjoint(event_labels(text))


def with_spans(run: Run, markers: Iterable[Marker], wanted: Wanted) -> tuple[Run, list[Event]]:
    """Apply the breaks and the stretches marked bad, and return the other markers as events."""
    breaks_s, bad_spans, skipped, events = [], list(run.bad_spans), [], []
    for onset_s, duration_s, whole, source, is_context, aliases in markers:
        # EDF+ ties an annotation to a channel with a suffix.
        text = whole.partition("@@")[0].strip()
        if wanted.is_event(text):
            if labels := event_labels(text):
                names = labels.union(*map(event_labels, aliases))
                event = Event(onset_s, names, text=text, code=code_of(labels), source=source)
                events.append(replace(event, is_context=True) if is_context else event)
        elif text == NOT_RECORDED:
            breaks_s += [onset_s, onset_s + duration_s]
            skipped.append((onset_s, onset_s + duration_s))
        elif _BREAK.fullmatch(text):
            breaks_s.append(onset_s)
        elif _BAD.fullmatch(text):
            bad_spans.append((onset_s, onset_s + duration_s))
    run = replace(run, bad_spans=bad_spans).split_at(breaks_s)
    spans = [each for each in run.spans if not any(a <= sum(each) / 2 <= b for a, b in skipped)]
    return replace(run, spans=spans or run.spans), events


def with_events(run: Run, events: Sequence[Event], wanted: Wanted) -> Run:
    """Take each code from one source: of those that have it, the one with most of the trials."""
    by_source = defaultdict(list)
    for event in events:
        by_source[event.source].append(event)

    def rank(source: str) -> tuple[int, bool]:
        own = (
            e
            for e in by_source[source]
            if not (e.is_context or wanted.stimuli.isdisjoint(e.labels))
        )
        return -len(set(own)), source == ANNOTATIONS

    kept: list[Event] = []
    findings = []
    for source in sorted(by_source, key=rank):
        taken_s = defaultdict(list)
        for event in kept:
            taken_s[event.code].append(event.onset_s)
        taken = {code: np.array(each) for code, each in taken_s.items()}
        kept += [event for event in by_source[source] if event.code not in taken]
        lost = [
            e
            for e in by_source[source]
            if e.code in taken and np.abs(taken[e.code] - e.onset_s).min() >= _ECHO_S
        ]
        if lost:
            codes = listing(sorted({e.code for e in lost if is_code(e.code)})) or "labels"
            sentence = (
                f"{counted(len(lost), 'event')} in {source} ({codes}) "
                f"{'was' if len(lost) == 1 else 'were'} left out, since {kept[0].source} "
                "has the same codes at other times; events.channel chooses the source"
            )
            is_used = any(not wanted.known.isdisjoint(e.labels) for e in lost)
            findings.append(
                Finding("event_sources", sentence, "warn" if is_used else "note", source)
            )
    unique = list(dict.fromkeys(kept))
    if n_repeats := len(kept) - len(unique):
        findings.append(
            Finding("repeated_events", f"{n_repeats} repeated events count once", "note")
        )
    return replace(run, events=_with_plain_responses(unique)).noting(*findings)


def _with_plain_responses(events: list[Event]) -> list[Event]:
    """Let a response with a bare number answer to it, unless a stimulus has that number too."""
    numbers = {label for event in events if RESPONSE not in event.labels for label in event.labels}
    return [
        replace(event, labels=event.labels | {event.code[1:]})
        if RESPONSE in event.labels
        and is_code(event.code)
        and event.code[1:] not in numbers
        and not _LETTERED.fullmatch(event.text)
        else event
        for event in events
    ]
