"""Read a stimulus log's rows of speech: commands, language and voices.

Their cells hold speakers' names. So a row is first reduced to known words and numbers, and no
later step or message sees the rest.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from features.alignment.log import COMMANDS, LANGUAGE, RUN, VOICE, Cue

# Real logs hold rows that were skipped as soon as they began.
_MIN_ROW_S = 0.1
_MAX_ROW_S = 3600
_MAX_PAIR_S = 60
_NEW_RUN_S = 120
_TYPES = (
    (LANGUAGE, LANGUAGE, re.compile(r"lang(_?\d+|uage(_audio)?)?")),
    (COMMANDS, RUN, re.compile(r"([lr]cmd|(left|right)_command)(\+p)?")),
    (COMMANDS, "keep", re.compile(r"(left|right)_keep(\+p)?")),
    (COMMANDS, "stop", re.compile(r"(left|right)_stop(\+p)?")),
    (VOICE, "familiar", re.compile(r"(loved_one|familiar)(_voice)?")),
    (VOICE, "unfamiliar", re.compile(r"(control|unfamiliar)(_voice)?")),
)
_EVENT = re.compile(r"event\W{1,8}(\w{1,30})")
_ONSET = re.compile(r"onset_time\W{1,6}?(?:np\.float64\()?(\d{1,12}\.?\d{0,12})")
_COUNT = re.compile(r"\bcycle \d{1,3}\b|\b\d{1,3} cycles\b")


def meaning(kind: str) -> tuple[str, str] | None:
    """The task and the label that a row's type or an event's name stands for."""
    return next(((task, label) for task, label, form in _TYPES if form.fullmatch(kind)), None)


def reduced(kind: str, sentences: str, notes: str) -> tuple[str, str]:
    """Return a row's timed events as `name@time`, and any count of cycles in its notes."""
    task, events = (meaning(kind) or (None,))[0], []
    for item in f"{sentences}{{{notes}".split("{"):
        name, onset = _EVENT.search(item), _ONSET.search(item)
        if name and onset and (own := meaning(name[1])) and own[0] == task and own[1] != RUN:
            events.append(f"{name[1]}@{onset[1]}")
    count = _COUNT.search(notes) if task == COMMANDS else None
    return " ".join(events), count[0] if count else ""


def row_cues(
    kind: str, start_s: float | None, end_s: float | None, events: str, count: str
) -> list[Cue]:
    """The cues of a reduced row, which has none if its times are unusable.

    Until `in_runs` numbers them, a `block` of 1 marks the command that opens a run.
    """
    if start_s is None or not (own := meaning(kind)):
        return []
    task, label = own
    length_s = None if end_s is None else end_s - start_s
    if length_s is not None and not _MIN_ROW_S <= length_s <= _MAX_ROW_S:
        return []
    timed = [(name, float(at)) for name, _, at in (each.partition("@") for each in events.split())]
    if task != COMMANDS:
        onset_s = (
            timed[-1][1] if timed and 0 <= timed[-1][1] - start_s < (length_s or 2) else start_s
        )
        return [Cue(task, label, onset_s, end_s)]
    side, number = "left" if kind[0] == "l" else "right", int(re.sub(r"\D", "", count) or 0)
    if label != RUN:
        return [Cue(task, label, start_s, end_s, side, int(label == "keep" and number == 1))]
    if not timed:
        return [Cue(task, RUN, start_s, end_s, side, 1, number or None)] if length_s else []
    cues = [
        Cue(task, "keep" if "keep" in name else "stop", at, None, side, 0) for name, at in timed
    ]
    cues[0] = replace(cues[0], block=1)
    return [*cues[:-1], replace(cues[-1], end_s=end_s)]


def in_runs(cues: Iterable[Cue], n_earlier: int) -> Iterator[Cue]:
    """Number the runs of commands, and leave out a keep or a stop that lacks its partner."""
    ordered = sorted(cues, key=lambda cue: cue.start_s)
    paired = {
        cue
        for keep, stop in pairwise(ordered)
        if (keep.label, stop.label, keep.side) == ("keep", "stop", stop.side)
        and stop.start_s - keep.start_s < _MAX_PAIR_S
        for cue in (keep, stop)
    }
    block, last, is_new = n_earlier, None, True
    for cue in ordered:
        is_new = is_new or bool(cue.block) or cue.task != COMMANDS
        if cue.task != COMMANDS:
            yield cue
        elif cue.label == RUN or cue in paired:
            is_apart = last and (last.side != cue.side or cue.start_s - last.start_s > _NEW_RUN_S)
            block += bool(is_new or is_apart)
            last, is_new = cue, cue.label == RUN
            yield replace(cue, block=block)
