"""Trials that last for seconds: how long they are, and which signal they need."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from features.errors import RecordingError
from features.paradigms.model import Epochs, Paradigm
from features.signals import Finding, Floats, Mask, Run, Span
from features.trials.binning import Trial

# Shorter than this, a duration is that of a marker's pulse.
_SHORTEST_S = 1.0
# Rounding to samples must not push a period that ends with its file over the end.
_SLACK_S = 0.02
_CUT_SHORT_SHARE = 0.8
_SAME_LENGTH_SHARE = 0.01
_UNEXPECTED_LENGTH_SHARE = 0.05
_MARGIN_S = 10


def with_lengths(
    trials: Sequence[Trial], paradigm: Paradigm
) -> tuple[list[Trial], Paradigm, list[Finding]]:
    """Give every trial a duration, and the paradigm the length and the epoch that they share."""
    settings, findings = paradigm.periods, []
    stated_s = np.array([trial.event.duration_s or 0 for trial in trials], dtype=float)
    if n_assumed := int((stated_s < _SHORTEST_S).sum()):
        sentence = (
            f"{n_assumed} of {len(trials)} events give no duration, so each was taken to start a "
            f"period of {settings.length_s:g} s (periods.length_s)"
        )
        findings.append(Finding("assumed_length", sentence))
    lengths_s = np.where(stated_s < _SHORTEST_S, settings.length_s, stated_s)
    if paradigm.kind == "command":
        lengths_s = np.minimum(lengths_s, _until_next_s(trials))
        length_s, skip_s = _shortest_usual_s(trials, lengths_s), settings.skip_s
        findings += _speech_findings(trials, lengths_s)
    else:
        length_s = float(np.sort(lengths_s)[len(lengths_s) // 2])
        skip_s = settings.skip_s * length_s / settings.length_s
        findings += _pace_findings(length_s, paradigm)
    if length_s - skip_s < _SHORTEST_S + 2 * _SLACK_S:
        raise RecordingError(
            f"its periods last {length_s:.2f} s; expected over {skip_s + _SHORTEST_S:g} s. Check "
            "the events' durations, which are in seconds, or lower periods.skip_s."
        )
    window_ms = (0, 1000 * (length_s - _SLACK_S))
    fitted = {
        "periods": settings.model_copy(update={"length_s": length_s, "skip_s": skip_s}),
        "epochs": Epochs().model_copy(update={"window_ms": window_ms, "baseline_ms": window_ms}),
    }
    timed = [
        replace(trial, event=replace(trial.event, duration_s=own_s))
        for trial, own_s in zip(trials, lengths_s.tolist(), strict=True)
    ]
    return timed, paradigm.model_copy(update=fitted), findings


def has_wrong_length(trials: Sequence[Trial], paradigm: Paradigm) -> Mask:
    """A longer period can be cropped, but a longer trial of speech has other rates."""
    ratios = np.array([t.event.duration_s for t in trials], dtype=float) / paradigm.periods.length_s
    return ratios < 1 if paradigm.kind == "command" else np.abs(ratios - 1) > _SAME_LENGTH_SHARE


def task_times_s(trials: Sequence[Trial], run: int, length_s: float) -> Floats:
    """A time for each second of a run's trials, which tells cleaning where the task is."""
    onsets_s = [trial.event.onset_s for trial in trials if trial.run == run]
    return np.sort(np.add.outer(onsets_s, np.arange(length_s)), axis=None)


def cropped(run: Run, task_s: Floats) -> Run:
    """Keep only the signal about the task, since the file may hold an hour of other tasks."""
    spans: list[Span] = []
    for start_s, stop_s in run.spans:
        inside_s = task_s[(task_s >= start_s) & (task_s < stop_s)] - start_s
        breaks = np.flatnonzero(np.diff(inside_s) > 3 * _MARGIN_S) + 1
        for own_s in np.split(inside_s, breaks) if len(inside_s) else ():
            first = math.floor(max(own_s[0] - _MARGIN_S, 0) * run.rate_hz)
            stop = math.ceil((own_s[-1] + _MARGIN_S) * run.rate_hz)
            spans.append((start_s + first / run.rate_hz, min(start_s + stop / run.rate_hz, stop_s)))
    return replace(run, spans=spans or run.spans)


def _until_next_s(trials: Sequence[Trial]) -> Floats:
    return np.array(
        [
            after.event.onset_s - own.event.onset_s if after and after.run == own.run else np.inf
            for own, after in zip_longest(trials, trials[1:])
        ]
    )


def _shortest_usual_s(trials: Sequence[Trial], lengths_s: Floats) -> float:
    """Both conditions get one length, since a power estimate's bias depends on it."""
    names = np.array([trial.condition for trial in trials])
    usual_s = min(np.median(lengths_s[names == name]) for name in set(names))
    return float(lengths_s[lengths_s >= _CUT_SHORT_SHARE * usual_s].min())


def _speech_findings(trials: Sequence[Trial], lengths_s: Floats) -> list[Finding]:
    shares = lengths_s / _until_next_s(trials)
    if not shares.any() or np.median(shares[shares > 0]) > 1 / 3:
        return []
    sentence = (
        "the events cover under a third of the time; if they mark the spoken commands, and not "
        "the silence after each, the sound itself will pass for a response"
    )
    return [Finding("short_periods", sentence)]


def _pace_findings(length_s: float, paradigm: Paradigm) -> list[Finding]:
    expected_s = paradigm.periods.length_s
    if abs(length_s / expected_s - 1) <= _UNEXPECTED_LENGTH_SHARE:
        return []
    counts = ", ".join(f"{name} = {n}" for name, n in paradigm.cycles.items())
    sentence = (
        f"trials last {length_s:.2f} s, and the paradigm expects {expected_s:g} s; the rates are "
        f"right only if each trial still holds the counts under [cycles] ({counts})"
    )
    return [Finding("trial_length", sentence)]
