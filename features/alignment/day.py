"""Lay a day's whole log on a recording's audio, and judge how far that can be trusted."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

import numpy as np

from features.alignment import evidence
from features.alignment.clock import MIN_LEAD, Anchor, Clock, fit_clock
from features.alignment.commands import (
    Chains,
    Commands,
    find_chains,
    find_commands,
    n_commands,
    run_anchor,
)
from features.alignment.inputs import found_in, header_of, inputs_to_try, stretches
from features.alignment.log import COMMANDS, RUN, VOICE, Cue, Log, Script
from features.alignment.match import MIN_MATCHED_SHARE, AlignmentError
from features.alignment.placement import find_rhythm, place, template_s
from features.alignment.sounds import Sounds, find_sounds
from features.alignment.speech import Speech, find_speech
from features.alignment.trials import trial_anchor, twins_agree
from features.paradigms import model
from features.signals import Mask, Run, Span

HEARD, NOT_HEARD, ELSEWHERE = "heard", "not heard", "heard at another time"
OUTSIDE = "outside the recording"
AMBIGUITY = "the match is ambiguous: the log fits about as well at another time"
_TOLERANCE_S = 0.45
_WHOLE_SECOND_TOLERANCE_S = 1.0
_PULSE_LENGTH_S = (0.85, 1.25)
# A pulse is enough to break a tie. Alone it places nothing, since noise can pass for one.
_PULSE_WEIGHT = 2
_MAX_MISFIT_SHARE = 0.2
# Pauses drawn afresh from a range of 1 s differ by 0.29 s in the median.
_MAX_STEP_ERROR_S = 0.17
_MIN_TWINS = 12
_MIN_SCORE = 12
_LONGEST_SET_PAUSE_S = 15


@dataclass(frozen=True)
class Day:
    """A script on one audio input. `anchors` has one entry for each of its cues."""

    script: Script
    channel: str
    spans: Sequence[Span]
    header: evidence.Header
    speech: Speech
    commands: Commands
    chains: dict[int, Chains]
    anchors: list[Anchor]
    pulses: list[Anchor]
    tones: list[Anchor]
    clock: Clock

    def heard_s(self, index: int) -> float | None:
        """Where the sound of a cue starts, if that is where the clock puts it."""
        choice = self.clock.choice(self.anchors[index])
        return None if choice is None else float(self.anchors[index].places_s[choice])

    def holds(self, start_s: float, stop_s: float) -> bool:
        return any(first <= start_s and stop_s <= last for first, last in self.spans)

    def state(self, index: int) -> str:
        anchor = self.anchors[index]
        start_s = self.clock.at(anchor.start_s)
        if self.heard_s(index) is not None:
            return HEARD
        if not self.holds(start_s, start_s + anchor.length_s):
            return OUTSIDE
        spoken_s = self.speech.spoken_s(np.array([start_s]), np.array([start_s + anchor.length_s]))
        return ELSEWHERE if spoken_s[0] > 0.1 * anchor.length_s else NOT_HEARD

    def indices(self, task: str) -> list[int]:
        return [index for index, cue in enumerate(self.script.cues) if cue.task == task]


def fit_day(run: Run, script: Script, settings: model.Alignment) -> Day:
    """Take the input that explains most of the log, and of equals the clearest."""
    inputs = inputs_to_try(run, settings)
    fits = (_fit_input(run, index, script) for index in inputs)
    days = [day for day in fits if day and day.clock.score > _PULSE_WEIGHT]
    if not days:
        reason = "no speech is heard that fits the log"
        raise AlignmentError(reason if inputs else "it has no DC or audio input")
    top = max(day.clock.score for day in days)
    days = [day for day in days if day.clock.score >= 0.95 * top]
    day = max(days, key=lambda each: np.quantile(each.speech.loudness, 0.99))
    if day.clock.lead < MIN_LEAD:
        raise AlignmentError(f"on {day.channel}, {AMBIGUITY}")
    return day


def _fit_input(run: Run, index: int, script: Script) -> Day | None:
    parts = stretches(run, index)
    speech = found_in(parts, find_speech)
    if len(speech.starts_s) < 2:
        return None
    tolerance_s = _WHOLE_SECOND_TOLERANCE_S if script.has_whole_seconds else _TOLERANCE_S
    commands, header = find_commands(speech), header_of(run)
    sizes = {n_commands(cue, commands) for cue in script.cues if cue.label == RUN}
    chains = {size: find_chains(commands, size) for size in sizes}

    def anchor(cue: Cue) -> Anchor:
        if cue.label == RUN:
            return run_anchor(cue, chains[n_commands(cue, commands)], commands, speech)
        if cue.task == COMMANDS:
            return Anchor(cue.start_s, 2, commands.starts_s, np.ones(len(commands.starts_s)))
        return trial_anchor(cue, speech, tolerance_s)

    anchors, pulses = list(map(anchor, script.cues)), _pulse_anchors(script.log, speech)
    tones = []
    if script.log.blocks:
        tones = _tone_anchors(script.log, found_in(parts, find_sounds))
    by_task = defaultdict(list)
    for cue, own in zip(script.cues, anchors, strict=True):
        by_task[cue.task].append(own)
    clock = fit_clock([*by_task.values(), pulses, tones], run.spans, tolerance_s, header)
    if clock is None:
        return None
    name = run.channels[index].name
    return Day(
        script, name, run.spans, header, speech, commands, chains, anchors, pulses, tones, clock
    )


def _pulse_anchors(log: Log, speech: Speech) -> list[Anchor]:
    """A reviewer's mark may be from another copy of the file, so a pulse that is heard wins."""
    lengths_s = speech.ends_s - speech.starts_s
    starts_s = speech.starts_s[(lengths_s > _PULSE_LENGTH_S[0]) & (lengths_s < _PULSE_LENGTH_S[1])]
    body = speech.envelopes(starts_s + 0.1, 0.7)
    heard_s = starts_s[body.std(axis=1) < 0.3 * body.mean(axis=1)]
    anchors = []
    for pulse_s in log.pulses_s:
        marks_s = np.sort([seen_s for own_s, seen_s in log.marks_s if own_s == pulse_s])
        if len(places_s := heard_s if len(heard_s) else marks_s):
            counts = np.full(len(places_s), _PULSE_WEIGHT)
            anchors.append(Anchor(pulse_s, 1, places_s, counts, _PULSE_WEIGHT))
    return anchors


def _tone_anchors(log: Log, sounds: Sounds) -> list[Anchor]:
    if (rhythm := find_rhythm(sounds.onsets_s, log)) is None:
        return []
    anchors = []
    for block in log.blocks:
        found, logged_s = place(block, sounds.onsets_s, rhythm), template_s(block, rhythm)
        order = np.argsort(found.times_s[:, 0])
        order = order[found.counts[order] >= MIN_MATCHED_SHARE * len(logged_s)]
        places_s, counts = found.times_s[order, 0], found.counts[order]
        # A block fits almost as well a tone or two along, which only the best place need say.
        length_s = float(np.ptp(logged_s))
        is_near = np.abs(places_s[:, None] - places_s) < length_s / 2
        is_best = counts >= (is_near * counts).max(axis=1, initial=0)
        anchors.append(
            Anchor(logged_s[0], length_s, places_s[is_best], counts[is_best], len(logged_s))
        )
    return anchors


def misfit(day: Day, task: str) -> str | None:
    """Say why the rows of a task do not fit the audio, if they do not."""
    states = Counter(map(day.state, day.indices(task)))
    n_heard, n_inside = states[HEARD], states.total() - states[OUTSIDE]
    if n_inside and (n_heard <= n_inside / 2 or _is_contradicted(day, task)):
        if n_heard > (1 - _MAX_MISFIT_SHARE) * n_inside:
            return "its pauses are not those of the log"
        return f"only {n_heard} of {n_inside} rows in the file are heard where they are logged"
    return None


def _is_contradicted(day: Day, task: str) -> bool:
    """Silence where a row should be says less than speech that starts at another time."""
    states = Counter(map(day.state, day.indices(task)))
    # One run of commands in a few may be spoilt by noise.
    allowed = max(_MAX_MISFIT_SHARE * (states[HEARD] + states[ELSEWHERE]), 1)
    is_loose = _step_error_s(day, day.indices(task)) > _MAX_STEP_ERROR_S
    return states[ELSEWHERE] > allowed or (is_loose and not day.script.has_whole_seconds)


def _step_error_s(day: Day, indices: Sequence[int]) -> float:
    """How much the time between two like sounds typically differs from the log's.

    Unfamiliar voices are left out, since each may open with another length of silence.
    """
    cues, steps_s = day.script.cues, []
    for label in {cues[index].label for index in indices} - {"unfamiliar"}:
        lags_s = [
            heard_s - day.clock.at(cues[index].start_s)
            for index in indices
            if cues[index].label == label and (heard_s := day.heard_s(index)) is not None
        ]
        steps_s += np.abs(np.diff(lags_s)).tolist()
    return float(np.median(steps_s)) if len(steps_s) > 2 else 0.0


def voices_agree(day: Day) -> Mask:
    """For each voice that repeats another, whether the log gives both the same label."""
    heard = [
        (day.script.cues[i], at) for i in day.indices(VOICE) if (at := day.heard_s(i)) is not None
    ]
    length_s = min((cue.length_s or 2 for cue, _ in heard), default=0)
    is_familiar = np.array([cue.label == "familiar" for cue, _ in heard])
    return twins_agree(np.array([at for _, at in heard]), max(length_s, 1), is_familiar, day.speech)


def has_pulse(day: Day) -> bool:
    return any(day.clock.choice(pulse) is not None for pulse in day.pulses)


def fits_whole(day: Day) -> bool:
    """Whether no task speaks against the clock, and it rests on more than a corner of the file."""
    is_clipped = OUTSIDE in map(day.state, range(len(day.anchors)))
    if is_clipped and day.clock.score < _MIN_SCORE:
        return False
    return not any(_is_contradicted(day, task) for task in {cue.task for cue in day.script.cues})


def is_own_log(day: Day) -> bool:
    """Whether something shows that this is the recording's own log, and no other of the program's.

    With fixed pauses, another log fits as well and has its voices and tones in another order.
    """
    agree = voices_agree(day)
    if len(agree) and agree.mean() < 1 - _MAX_MISFIT_SHARE:
        return False
    if len(agree) >= _MIN_TWINS or _chance(day) <= evidence.MAX_CHANCE:
        return True
    offset_s = day.clock.at(day.clock.origin_s) - day.clock.origin_s
    is_timely = day.script.is_unix and evidence.clocks_agree(offset_s, day.header)
    return has_pulse(day) or (is_timely and not day.pulses and fits_whole(day))


def _chance(day: Day) -> float:
    """Roughly how often an unrelated log of the same program would have these pauses."""
    cues = day.script.cues
    rows = [(cue.start_s, cue.end_s, own) for cue, own in zip(cues, day.anchors, strict=True)]
    rows += [(own.start_s, own.start_s + own.length_s, own) for own in day.tones]
    heard = [
        (start_s, end_s or np.inf) if day.clock.choice(own) is not None else (-np.inf, np.inf)
        for start_s, end_s, own in sorted(rows, key=itemgetter(0))
    ]
    pauses_s = np.array([after[0] - before[1] for before, after in pairwise(heard)])
    if not len(pauses_s := pauses_s[pauses_s > 0.5]):
        return 1.0
    width_s = 2 * _step_error_s(day, range(len(cues))) + 0.05 + day.script.has_whole_seconds
    apart_s = np.abs(pauses_s[:, None] - pauses_s)
    # A pause that keeps recurring is a setting of the program, and tells nothing.
    recurring = ((apart_s < width_s).sum(axis=1) - 1) / np.maximum((apart_s < 1).sum(axis=1) - 1, 1)
    # The program draws a pause from a range of 1 s, and a longer one is the operator's doing.
    chances = np.maximum(2 * recurring, 2 * width_s / np.maximum(1, pauses_s / 4))
    # Where it draws none, a lone pause of ordinary length is only another of its settings.
    is_drawn = np.median(recurring) < 0.8
    return float(np.prod(np.minimum(chances, 1)[is_drawn | (pauses_s > _LONGEST_SET_PAUSE_S)]))
