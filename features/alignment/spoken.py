"""Turn a clinical recording and its log into runs with the events of one spoken task."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from features.alignment import day as days
from features.alignment.clock import MIN_LEAD
from features.alignment.commands import n_commands, place_run, silent_periods
from features.alignment.day import HEARD, NOT_HEARD, OUTSIDE, Day
from features.alignment.inputs import around
from features.alignment.log import COMMANDS, LANGUAGE, RUN, VOICE, Cue, Script
from features.alignment.match import AlignmentError
from features.alignment.session import Session, refusal
from features.alignment.trials import time_streams, voice_errors_s
from features.labels import event_labels
from features.paradigms.model import Paradigm
from features.signals import Event, Finding, Row, Run

_INEXACT, _INTERRUPTED, _UNPAIRED = "inexact", "interrupted by speech", "its pair was not placed"
_AMBIGUOUS, _NOT_FOUND = "ambiguous", "not found"
_SAFE_LEAD = 8
_MIN_PLACED_SHARE = 0.9


@dataclass(frozen=True)
class Trial:
    """One trial of a cue, placed unless it has a `problem`. `heard_s` is where its sound starts."""

    cue: Cue
    label: str
    problem: str | None = None
    heard_s: float | None = None
    onset_s: float = np.nan
    duration_s: float | None = None
    error_s: float = np.nan
    is_length_heard: bool | None = None


def align_speech(
    copies: Sequence[Run], scripts: Sequence[Script], cues: Collection[Cue], paradigm: Paradigm
) -> Session:
    """Place each of the `cues` once, in the first of a day's files that holds it.

    `scripts` has one entry per clock, and all their other rows help to fit it.
    """
    rows = {cue: [_row(Trial(cue, cue.label, _NOT_FOUND))] for cue in cues}
    runs: list[Run] = []
    refusals = []
    for copy in copies:
        events: list[Event] = []
        started = copy.started
        for script in scripts:
            wanted = {c for c in script.cues if c in rows and not _n_placed(rows[c])}
            if not wanted:
                continue
            try:
                day = days.fit_day(copy, script, paradigm.alignment)
                trials = _checked_trials(day, next(iter(wanted)).task, paradigm)
            except AlignmentError as error:
                refusals.append(f"{copy.name}: {error}")
                continue
            trials = [trial for trial in trials if trial.cue in wanted]
            rows |= {cue: [] for cue in wanted}
            for trial in trials:
                rows[trial.cue].append(_row(trial) | _clock_columns(trial, day, len(runs) + 1))
            events += [_event(trial) for trial in trials if not trial.problem]
            problems = ", ".join(dict.fromkeys(str(trial.problem) for trial in trials))
            refusals.append(f"{copy.name}: no trial could be placed ({problems})")
            if script.is_unix and (placed := [t.cue.start_s for t in trials if not t.problem]):
                started = datetime.fromtimestamp(round(placed[0] - day.clock.at(placed[0]), 3), UTC)
        if len({round(event.onset_s) for event in events}) < len(events):
            raise AlignmentError(f"{copy.name}: two parts of the log claim the same sounds.")
        if events:
            events.sort(key=lambda event: event.onset_s)
            runs.append(
                replace(copy, events=events, spans=around(events, copy.spans), started=started)
            )
    if not runs:
        raise refusal(refusals)
    listed = [
        row | {"trial": n} for n, row in enumerate((r for own in rows.values() for r in own), 1)
    ]
    return Session([runs[0].noting(*_findings(listed)), *runs[1:]], listed)


def _n_placed(rows: Sequence[Row]) -> int:
    return sum(row["is_aligned"] for row in rows)


def _checked_trials(day: Day, task: str, paradigm: Paradigm) -> list[Trial]:
    if problem := days.misfit(day, task) or _doubt(day, task):
        raise AlignmentError(
            f"on {day.channel}, {problem}, so the log may belong to another recording"
        )
    trials = _commands(day) if task == COMMANDS else _long_sounds(day, task, paradigm)
    claims = Counter(trial.heard_s for trial in trials if not trial.problem)
    trials = [replace(t, problem=_AMBIGUOUS) if claims[t.heard_s] > 1 else t for t in trials]
    limit_s = paradigm.alignment.max_error_ms / 1000
    errors_s = [trial.error_s for trial in trials if not trial.problem]
    if errors_s and (typical_s := np.median(errors_s)) > limit_s:
        raise AlignmentError(
            f"on {day.channel}, onsets are known only to about {1000 * typical_s:.0f} ms, and "
            f"{paradigm.name} needs {1000 * limit_s:.0f} ms (alignment.max_error_ms)"
        )
    trials = [
        replace(t, problem=t.problem or _INEXACT) if t.error_s > limit_s else t for t in trials
    ]
    if task != COMMANDS:
        return trials
    # `_commands` lists whole pairs, and half of one would pair up with the wrong neighbour.
    return [
        replace(trial, problem=trial.problem or (trials[index ^ 1].problem and _UNPAIRED))
        for index, trial in enumerate(trials)
    ]


def _doubt(day: Day, task: str) -> str | None:
    """Commands and words mean the same whoever's log fits them, but voices come shuffled."""
    if (task != VOICE and days.fits_whole(day)) or days.is_own_log(day):
        return None
    if task == VOICE and not days.voices_agree(day).all():
        return "voices that sound the same have different labels"
    if not days.fits_whole(day):
        return "other tasks are not heard where the log puts them"
    return "the rows are too few or too evenly spaced to tell this log from any other"


def _long_sounds(day: Day, task: str, paradigm: Paradigm) -> list[Trial]:
    cues, indices = day.script.cues, day.indices(task)
    trials = {i: Trial(cues[i], cues[i].label, day.state(i), day.heard_s(i)) for i in indices}
    heard = [index for index in indices if trials[index].problem == HEARD]
    if not heard:
        return list(trials.values())
    starts_s = np.array([trials[index].heard_s for index in heard])
    logged_s = np.array([day.clock.at(cues[index].start_s) for index in heard])
    if task == LANGUAGE:
        rows_s = np.array([day.anchors[index].length_s for index in heard])
        streams = time_streams(starts_s, logged_s, rows_s, paradigm, day.speech)
        onsets_s, errors_s = streams.onsets_s, streams.errors_s
        lengths_s = np.full(len(heard), streams.length_s)
        trials = {i: replace(own, is_length_heard=streams.has_rhythm) for i, own in trials.items()}
    else:
        labels = [cues[index].label for index in heard]
        onsets_s, lengths_s = starts_s, np.zeros(len(heard))
        errors_s = voice_errors_s(starts_s, starts_s - logged_s, labels, day.speech)
    for index, *timing in zip(heard, onsets_s, lengths_s, errors_s, strict=True):
        trials[index] = _timed(trials[index], day, *timing)
    return list(trials.values())


def _commands(day: Day) -> list[Trial]:
    """One trial for each command: keep and stop in turn."""
    trials: list[Trial] = []
    picks: list[int] = []
    slipped = _slipped_runs(day)
    for index in day.indices(COMMANDS):
        cue, state = day.script.cues[index], day.state(index)
        if cue.label == RUN:
            chains = day.chains[n_commands(cue, day.commands)]
            own = place_run(cue, chains, day.commands, day.clock).tolist()
            labels = ["keep", "stop"] * (len(own) // 2)
        else:
            choice = day.clock.choice(day.anchors[index])
            own, labels = [-1 if choice is None else choice], [cue.label]
        if cue.block in slipped:
            own, state = [-1] * len(own), _AMBIGUOUS
        trials += [Trial(cue, label, NOT_HEARD if state == HEARD else state) for label in labels]
        picks += own
    if max(picks) < 0:
        return trials
    # One command out of step swaps every label, and the more are missed, the likelier that is.
    n_missed = sum(p < 0 and t.problem != OUTSIDE for t, p in zip(trials, picks, strict=True))
    if day.clock.lead < min(MIN_LEAD + n_missed / 2, _SAFE_LEAD):
        raise AlignmentError(f"on {day.channel}, {days.AMBIGUITY}")
    kinds = [(trial.label, trial.cue.side) for trial in trials]
    timings = zip(*silent_periods(np.array(picks), kinds, day.commands, day.speech), strict=True)
    return [
        trial
        if pick < 0
        else _timed(replace(trial, heard_s=day.commands.starts_s[pick]), day, *timing)
        for trial, pick, timing in zip(trials, picks, timings, strict=True)
    ]


def _slipped_runs(day: Day) -> set[int | None]:
    """The runs that fit better one command along, whatever the other tasks say of the clock."""
    clock, hits = day.clock, defaultdict(list)
    shifts_s = (0, -day.commands.period_s, day.commands.period_s)
    clocks = [replace(clock, offset_s=clock.offset_s + shift_s) for shift_s in shifts_s]
    for index in day.indices(COMMANDS):
        anchor = day.anchors[index]
        choices = (each.choice(anchor) for each in clocks)
        hits[day.script.cues[index].block].append(
            [0 if c is None else anchor.counts[c] for c in choices]
        )
    return {block for block, own in hits.items() if np.sum(own, axis=0).argmax()}


def _timed(trial: Trial, day: Day, onset_s: float, length_s: float, error_s: float) -> Trial:
    if np.isnan(length_s):
        return replace(trial, problem=_INTERRUPTED)
    problem = None if day.holds(onset_s, onset_s + length_s) else OUTSIDE
    timed = replace(trial, onset_s=float(onset_s), duration_s=float(length_s) or None)
    return replace(timed, problem=problem, error_s=float(error_s))


def _event(trial: Trial) -> Event:
    labels = event_labels(trial.label) | event_labels(trial.cue.side or trial.label)
    if trial.cue.side:
        labels |= event_labels(f"{trial.cue.side}_{trial.label}")
    return Event(
        trial.onset_s,
        labels,
        block=trial.cue.block,
        duration_s=trial.duration_s,
        text=trial.label,
        source="stimulus log",
    )


def _row(trial: Trial) -> Row:
    is_placed = trial.problem is None
    return {
        "block": trial.cue.block,
        "label": trial.label,
        "is_aligned": is_placed,
        "null_reason": trial.problem,
        "heard_s": trial.heard_s,
        "start_s": trial.onset_s if is_placed else None,
        "duration_s": trial.duration_s if is_placed else None,
        "is_length_heard": trial.is_length_heard,
        "error_ms": 1000 * trial.error_s if np.isfinite(trial.error_s) else None,
    }


def _clock_columns(trial: Trial, day: Day, run: int) -> Row:
    return {
        "run": None if trial.problem else run,
        "method": "audio_and_sync_pulse" if days.has_pulse(day) else "audio",
        "audio_channel": day.channel,
        "offset_s": day.clock.at(trial.cue.start_s) - trial.cue.start_s,
        "drift_ppm": 1e6 * day.clock.drift,
    }


def _findings(rows: Sequence[Row]) -> list[Finding]:
    problems = Counter(row["null_reason"] for row in rows if not row["is_aligned"])
    reasons = ", ".join(f"{problem} ({n})" for problem, n in problems.most_common())
    sentence = f"{problems.total()} of {len(rows)} logged trials were not placed: {reasons}"
    is_few = _n_placed(rows) >= _MIN_PLACED_SHARE * len(rows)
    findings = [Finding("unplaced_trials", sentence, "note" if is_few else "warn")] * bool(problems)
    if any(row["is_length_heard"] is False for row in rows):
        sentence = (
            "the audio shows no rhythm of as many words as [cycles] has, so the trials' length, "
            "and the rates that follow from it, are unverified"
        )
        findings.append(Finding("no_word_rhythm", sentence))
    return findings
