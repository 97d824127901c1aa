"""Accuracy, hits and false alarms, counted before artifact rejection."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from features.paradigms.model import EpochSet, Paradigm
from features.signals import Event, Row, matching
from features.trials.binning import is_context, presented_codes, responses_to, stimulus_codes
from features.trials.epochs import Epoched


def behavior_row(
    events_by_run: Sequence[Sequence[Event]], epoched: Epoched, name: str, paradigm: Paradigm
) -> Row:
    rts_ms = [trial.rt_ms for trial in epoched.accepted_trials(name) if trial.rt_ms is not None]
    every = [
        rt
        for events in events_by_run
        for rt in _all_rts_ms(events, name, epoched.settings, paradigm)
    ]
    return count_responses(events_by_run, name, epoched.settings, paradigm) | {
        "epoch_set": epoched.settings.name,
        "condition": name,
        "mean_rt_ms": np.mean(rts_ms) if rts_ms else None,
        "all_rts_ms": np.array(every, dtype=float) if every else None,
    }


def _all_rts_ms(
    events: Sequence[Event], name: str, epoch_set: EpochSet, paradigm: Paradigm
) -> list[float]:
    """From each stimulus to the first response before the next, with no limit and no rejection."""
    condition, responses = epoch_set.conditions[name], paradigm.responses
    is_response_locked = epoch_set.epochs.locked_to == "response"
    own = condition.codes if is_response_locked else ()
    is_answer = matching(events, (*responses.correct, *responses.error, *responses.press, *own))
    counts = matching(events, own) if is_response_locked else is_answer
    turns = np.flatnonzero(is_answer | matching(events, stimulus_codes(paradigm))).tolist()
    following = dict(pairwise(turns))
    rts_ms = []
    for index in np.flatnonzero(matching(events, presented_codes(condition, epoch_set))).tolist():
        if index in following and counts[following[index]] and not is_answer[index]:
            rts_ms.append(1000 * (events[following[index]].onset_s - events[index].onset_s))
        elif (stated_ms := events[index].rt_ms) is not None and not is_response_locked:
            rts_ms.append(stated_ms)
    return rts_ms


def count_responses(
    events_by_run: Sequence[Sequence[Event]], name: str, epoch_set: EpochSet, paradigm: Paradigm
) -> Row:
    """Count what became of one condition's stimuli. Unmarked responses give NULL, not misses."""
    responses = paradigm.responses
    tally: Counter[str] = Counter()
    for events in events_by_run:
        shown = matching(events, presented_codes(epoch_set.conditions[name], epoch_set))
        if epoch_set.epochs.locked_to == "stimulus":
            shown &= ~is_context(events)
        found = responses_to(events, shown, paradigm)[shown]
        has_rt = np.array([event.rt_ms is not None for event in events], dtype=bool)
        tally.update(
            shown=int(shown.sum()),
            answered=int(((found >= 0) | has_rt[shown]).sum()),
            correct=int(matching(events, responses.correct)[found[found >= 0]].sum()),
            errors=int(matching(events, responses.error)[found[found >= 0]].sum()),
            marked=int(
                matching(events, responses.correct + responses.error + responses.press).sum()
            )
            + int(has_rt.sum()),
        )
    row: Row = {"n_presented": tally["shown"]}
    if not tally["marked"]:
        return row | {"null_reason": "no responses are marked"}
    row["n_responses"] = tally["answered"]
    if responses.correct:
        # As in ERP CORE, misses and responses out of range count in neither term.
        right, wrong = tally["correct"], tally["errors"]
    elif name in responses.withhold:
        right, wrong = tally["shown"] - tally["answered"], tally["answered"]
        row["n_false_alarms"] = wrong
    elif responses.withhold:
        right, wrong = tally["answered"], tally["shown"] - tally["answered"]
        row["n_hits"] = right
    else:
        return row | {"null_reason": "the paradigm does not say which responses are correct"}
    row |= {"n_correct": right, "n_errors": wrong}
    if right + wrong == 0:
        return row | {"null_reason": "no response came within the limits"}
    return row | {"accuracy_pct": 100 * right / (right + wrong)}
