"""Sort events into conditions, by their own code and by their neighbours."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from features.errors import FOR_BACKGROUND, RecordingError
from features.labels import is_code
from features.paradigms.model import Condition, EpochSet, Neighbour, Paradigm
from features.signals import Event, Floats, Ints, Mask, Run, counted, matching

_SLACK_MS = 1e-6
_SIMULTANEOUS_S = 0.001
_ECHO_S = 0.05
# events.tsv often has four decimals, which is enough to recover the sample.
_SNAP_S = 6e-5


@dataclass(frozen=True)
class Trial:
    """`previous` names the conditions that the stimulus before this trial's could belong to."""

    run: int
    condition: str
    event: Event
    stimulus_s: float | None
    rt_ms: float | None
    previous: frozenset[str] = frozenset()


def timed_events(run: Run, paradigm: Paradigm) -> list[Event]:
    """Return a run's events in order, with the paradigm's shift in whole recorded samples."""
    rate_hz, settings = run.rate_hz, paradigm.events
    shift_s = math.floor(settings.shift_ms * rate_hz / 1000 + 1e-9) / rate_hz
    if run.is_shifted:
        shift_s = 0
    moves = matching(run.events, settings.shift_codes or stimulus_codes(paradigm))
    events = []
    for event, is_moved in zip(run.events, moves, strict=True):
        snapped = round(event.onset_s * rate_hz) / rate_hz
        onset_s = snapped if abs(snapped - event.onset_s) < _SNAP_S else event.onset_s
        events.append(replace(event, onset_s=onset_s + shift_s * bool(is_moved)))
    # A marker stored twice, say as an annotation and a trigger, is one event.
    return sorted(dict.fromkeys(events), key=lambda event: event.onset_s)


def presented_codes(condition: Condition, epoch_set: EpochSet) -> tuple[int | str, ...]:
    """The codes of the stimuli that give rise to a condition's trials."""
    if epoch_set.epochs.locked_to == "response" and condition.preceded_by:
        return condition.preceded_by.codes
    return condition.codes


def stimulus_codes(paradigm: Paradigm) -> list[int | str]:
    codes = list(paradigm.events.stimulus_codes)
    for epoch_set in paradigm.epoch_sets():
        for condition in epoch_set.conditions.values():
            codes += presented_codes(condition, epoch_set)
    return codes


def condition_codes(paradigm: Paradigm) -> list[tuple[int | str, ...]]:
    return [each.codes for own in paradigm.epoch_sets() for each in own.conditions.values()]


def known_codes(paradigm: Paradigm) -> list[int | str]:
    """Every code that the paradigm mentions."""
    conditions = [each for own in paradigm.epoch_sets() for each in own.conditions.values()]
    rules = [rule for c in conditions for rule in (c, c.preceded_by, c.followed_by) if rule]
    responses = paradigm.responses
    return [
        *(code for rule in rules for code in rule.codes),
        *paradigm.events.stimulus_codes,
        *responses.correct,
        *responses.error,
        *responses.press,
    ]


def onsets_s(events: Sequence[Event]) -> Floats:
    return np.array([event.onset_s for event in events], dtype=float)


def is_context(events: Sequence[Event]) -> Mask:
    return np.array([event.is_context for event in events], dtype=bool)


def neighbours(events: Sequence[Event], own: Mask, rule: Neighbour, direction: int) -> Ints:
    """For each marked event, find the event that satisfies the rule, or -1.

    As in ERPLAB: if the adjacent event has a wanted code, its timing alone decides. Otherwise
    any wanted code within the interval will do.
    """
    wanted, times_ms = matching(events, rule.codes), onsets_s(events) * 1000
    found = np.full(len(events), -1)
    for index in np.flatnonzero(own):
        for other in range(index + direction, len(events) if direction > 0 else -1, direction):
            if rule.within_ms is None:
                found[index] = other if wanted[other] else -1
                break
            lag_ms = abs(times_ms[other] - times_ms[index])
            if lag_ms > rule.within_ms[1] + _SLACK_MS:
                break
            if wanted[other] and lag_ms >= rule.within_ms[0] - _SLACK_MS:
                found[index] = other
                break
            if wanted[other] and other == index + direction:
                break
    return found


def _followers(events: Sequence[Event], own: Mask, rule: Neighbour, paradigm: Paradigm) -> Ints:
    """Find the event that follows each marked one. A response answers one stimulus only.

    ERPLAB would give a missed stimulus the next trial's response too. Here the latest one has it.
    """
    responses, times_s = paradigm.responses, onsets_s(events)
    is_response = matching(events, responses.correct + responses.error + responses.press)
    found = neighbours(events, own | matching(events, stimulus_codes(paradigm)), rule, 1)
    claims = np.flatnonzero((found >= 0) & is_response[found])
    latest_s = np.full(len(events), -np.inf)
    np.maximum.at(latest_s, found[claims], times_s[claims])
    found[claims[times_s[claims] < latest_s[found[claims]] - _ECHO_S]] = -1
    return np.where(own, found, -1)


def responses_to(events: Sequence[Event], stimuli: Mask, paradigm: Paradigm) -> Ints:
    """For each marked stimulus, find its response, or -1."""
    responses = paradigm.responses
    codes = responses.correct + responses.error + responses.press
    rule = Neighbour(codes=codes, within_ms=responses.within_ms)
    found = _followers(events, stimuli, rule, paradigm)
    if not responses.correct:
        # An unscored press belongs to the latest stimulus, however fast they come.
        shown = np.cumsum(matching(events, stimulus_codes(paradigm)))
        found[shown[found] != shown] = -1
    return found


def bin_trials(
    events_by_run: Sequence[Sequence[Event]], epoch_set: EpochSet, paradigm: Paradigm
) -> list[Trial]:
    """Return the trials of all runs in time order."""
    trials = []
    for run, events in enumerate(events_by_run):
        claimed: dict[int, Trial] = {}
        times_s, kinds = _stimuli(events, epoch_set, paradigm)
        for name, condition in epoch_set.conditions.items():
            for index, stimulus_s, rt_ms in _members(events, condition, epoch_set, paradigm):
                if index in claimed:
                    raise _both_error(events[index], claimed[index].condition, name)
                own_s = events[index].onset_s if stimulus_s is None else stimulus_s
                n_before = bisect_left(times_s, own_s - _ECHO_S)
                previous = kinds[n_before - 1] if n_before else frozenset()
                claimed[index] = Trial(run, name, events[index], stimulus_s, rt_ms, previous)
        own = [claimed[index] for index in sorted(claimed)]
        # Two hands can press at once, and ERPLAB counts both.
        trials += own if epoch_set.epochs.locked_to == "response" else _without_echoes(own)
    return trials


def _stimuli(
    events: Sequence[Event], epoch_set: EpochSet, paradigm: Paradigm
) -> tuple[list[float], list[frozenset[str]]]:
    """Return the time of every stimulus, and the conditions whose codes it carries."""
    shown = np.flatnonzero(matching(events, stimulus_codes(paradigm))).tolist()
    carries = {
        name: matching(events, presented_codes(condition, epoch_set))
        for name, condition in epoch_set.conditions.items()
    }
    kinds = [frozenset(name for name, own in carries.items() if own[index]) for index in shown]
    return [events[index].onset_s for index in shown], kinds


def _members(
    events: Sequence[Event], condition: Condition, epoch_set: EpochSet, paradigm: Paradigm
) -> list[tuple[int, float | None, float | None]]:
    own, times_s = matching(events, condition.codes), onsets_s(events)
    own &= ~is_context(events)
    before = np.full(len(events), -1)
    if condition.preceded_by:
        before = neighbours(events, own, condition.preceded_by, -1)
        own &= before >= 0
    if condition.followed_by:
        own &= _followers(events, own, condition.followed_by, paradigm) >= 0
    is_response_locked = epoch_set.epochs.locked_to == "response"
    stimuli = before if is_response_locked else np.arange(len(events))
    responses = (
        np.arange(len(events)) if is_response_locked else responses_to(events, own, paradigm)
    )
    members = []
    for index in np.flatnonzero(own).tolist():
        stimulus_s = float(times_s[stimuli[index]]) if stimuli[index] >= 0 else None
        rt_ms = events[index].rt_ms
        if stimulus_s is not None and responses[index] >= 0:
            rt_ms = 1000 * (float(times_s[responses[index]]) - stimulus_s)
        members.append((index, stimulus_s, rt_ms))
    return members


def _without_echoes(trials: list[Trial]) -> list[Trial]:
    """Count once a trial that two markers announce, such as a code and its label."""
    kept = trials[:1]
    for previous, trial in pairwise(trials):
        lag_s = trial.event.onset_s - previous.event.onset_s
        if trial.condition != previous.condition and lag_s < _SIMULTANEOUS_S:
            raise _both_error(trial.event, previous.condition, trial.condition)
        if trial.condition != previous.condition or lag_s > _ECHO_S:
            kept.append(trial)
    return kept


def _both_error(event: Event, first: str, second: str) -> RecordingError:
    return RecordingError(
        f'the event at {event.onset_s:.3f} s fits both "{first}" and "{second}". '
        "Make the conditions exclusive."
    )


def no_trials_error(events_by_run: Sequence[Sequence[Event]], paradigm: Paradigm) -> RecordingError:
    """Explain that nothing matched. Only codes are quoted: annotations may name the patient."""
    wanted = "; ".join(
        f'"{name}" ({", ".join(map(str, condition.codes[:6]))})'
        for name, condition in paradigm.conditions.items()
    )
    labels = Counter(label for events in events_by_run for e in events for label in e.labels)
    codes = [f"{code} ({counted(n, 'event')})" for code, n in labels.most_common() if is_code(code)]
    n_text = len(labels) - len(codes)
    found = [f"codes {', '.join(codes[:12])}"] if codes else []
    found += [f"{n_text} text labels"] if n_text else []
    return RecordingError(
        f"no events match the conditions of {paradigm.name}: {wanted}. "
        f"The recording has {' and '.join(found) or 'no events'}. "
        f"`evokedb inspect` lists them and can write a paradigm file to edit. {FOR_BACKGROUND}"
    )
