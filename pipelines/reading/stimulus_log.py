"""Read the bedside stimulus program's logs, in any of their five layouts.

Older logs have one row per block, with the tones in a list; newer ones one row per tone. Notes are
read only for the tone's name and a pulse's index: the rest may identify someone.
"""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from features.alignment.log import Block, Log
from features.errors import RecordingError
from userfiles.moments import parse_moment
from userfiles.sheets import has_header, read_sheet, to_number

MAX_CELL_CHARACTERS = 100_000
MAX_BLOCKS = 200
MAX_TONES = 2000
_MIN_TONES = 5
_TONES_PER_BLOCK = 25
_PAUSE_S = 0.17
_ODDBALL = {"oddball", "oddball+p", "odd"}
_SYNC = {"manual_sync_pulse", "sync_detection"}
_TONES = {"standard": "standard", "standard_tone": "standard", "rare": "rare", "rare_tone": "rare"}


class Entry(NamedTuple):
    """An oddball or sync row, as text."""

    place: str
    kind: str
    start: str
    end: str
    tones: str
    notes: str


Days = dict[tuple[str, str], list[Entry]]


def _is_header(keys: set[str]) -> bool:
    return {"patient_id", "start_time"} <= keys and bool({"trial_type", "stim_type"} & keys)


def is_log(path: Path) -> bool:
    return has_header(path, _is_header)


def read_days(path: Path) -> Days:
    """Group a log's rows by patient and date, keeping only the days with an oddball."""
    sheet = read_sheet(path, _is_header, "patient_id, trial_type or stim_type, and start_time")
    days: Days = defaultdict(list)
    pulses: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for place, row in sheet.numbered():
        kind = (row.get("stim_type") or row.get("trial_type") or "").lower().replace(" ", "")
        if kind not in _ODDBALL | _SYNC or not (patient := row["patient_id"]):
            continue
        cells = (row.get(key, "") for key in ("start_time", "end_time", "sentences", "notes"))
        entry = Entry(place, kind, *cells)
        if kind != "sync_detection":
            day = (patient, _date(row.get("date", ""), path, place))
            days[day].append(entry)
            pulses[patient] += [(day[1], entry.start)] if kind == "manual_sync_pulse" else []
        elif pulse := _marked_pulse(entry, pulses[patient]):
            # Its own date is the day of review, and its time is seconds into some EDF.
            days[patient, pulse[0]].append(entry._replace(end=pulse[1]))
    return {day: rows for day, rows in days.items() if any(row.kind in _ODDBALL for row in rows)}


def _date(cell: str, path: Path, place: str) -> str:
    in_name = re.search(r"\d{4}-\d\d-\d\d", path.name)
    if in_name and (not cell or _has_same_numbers(cell, in_name[0])):
        return in_name[0]
    return f"{parse_moment(cell, place):%Y-%m-%d}"


def _has_same_numbers(cell: str, iso_date: str) -> bool:
    """A spreadsheet may have rewritten the date, and then the file's name settles its order."""
    if re.match(r"\d{4}", cell):
        return False
    found, known = (
        sorted(int(n) % 100 for n in re.findall(r"\d{1,4}", each)) for each in (cell, iso_date)
    )
    return found == known


def _marked_pulse(entry: Entry, pulses: list[tuple[str, str]]) -> tuple[str, str] | None:
    named = re.search(r"csv_pulse_idx=(\d{1,6})", entry.notes)
    index = int(named[1]) if named else 0 if len(pulses) == 1 else len(pulses)
    return pulses[index] if index < len(pulses) else None


def parse_day(copies: Sequence[Sequence[Entry]]) -> list[Log]:
    """Merge the copies of one day's rows, and split them where the program's clock restarts."""
    entries = _merged(copies)
    blocks: list[tuple[int, Block]] = []
    pulses: list[tuple[int, float]] = []
    marks: list[tuple[float, float]] = []
    tones: list[tuple[int, float, str]] = []
    clock, last_s = 0, -np.inf
    for entry in entries:
        start_s = to_number(entry.start, entry.place, "start_time")
        if entry.kind == "sync_detection":
            pulse_s = to_number(entry.end, entry.place, "start_time")
            marks += [] if pulse_s is None or start_s is None else [(pulse_s, start_s)]
            continue
        label = _TONES.get(entry.notes.lower()) if entry.kind in _ODDBALL else None
        if start_s is None:
            if label or _is_list(entry.tones):
                raise RecordingError(
                    f"{entry.place}: an oddball row has no start_time, as when the sound driver "
                    "gives none. Without times the blocks cannot be told apart."
                )
            continue
        # Unix time never restarts, so rows out of order there were merely sorted otherwise.
        clock += start_s < last_s and start_s < 1e8
        last_s = start_s
        if entry.kind == "manual_sync_pulse":
            pulses.append((clock, start_s))
        elif label:
            tones.append((clock, start_s, label))
        elif _is_list(entry.tones):
            blocks.append((clock, _listed_block(entry, start_s)))
        elif "prompt" not in entry.notes.lower():
            raise RecordingError(
                f"{entry.place}: expected standard_tone or rare_tone in notes, or a list of tones "
                "in sentences. Mend that row."
            )
    blocks += _blocks_of_tones(sorted(tones))
    return _logs([each for each in blocks if len(each[1].labels) >= _MIN_TONES], pulses, marks)


def _merged(copies: Sequence[Sequence[Entry]]) -> list[Entry]:
    """Overlapping downloads repeat rows, and a spreadsheet may have rounded their times."""
    merged: dict[tuple[str, int], Entry] = {}
    for entry in (entry for copy in sorted(copies, key=len, reverse=True) for entry in copy):
        start_s = to_number(entry.start, entry.place, "start_time")
        tick = -len(merged) if start_s is None else round(10 * start_s)
        twin = next(
            (merged[key] for near in (-1, 0, 1) if (key := (entry.kind, tick + near)) in merged),
            None,
        )
        if twin is None or start_s is None:
            merged[entry.kind, tick] = entry
        elif entry.kind in _ODDBALL and _tone_words(twin) != _tone_words(entry):
            raise RecordingError(
                f"{twin.place} and {entry.place} give one time different tones. Keep the right one."
            )
    return list(merged.values())


def _tone_words(entry: Entry) -> list[str]:
    return re.findall("standard|rare", (entry.tones or entry.notes).lower())


def _is_list(cell: str) -> bool:
    return cell.startswith("[")


def _listed_block(entry: Entry, start_s: float) -> Block:
    items = _parse_list(entry)
    end_s = to_number(entry.end, entry.place, "end_time")
    block = Block(
        0,
        (),
        start_s,
        end_s if end_s and end_s > start_s else None,
        has_prompt=entry.kind.endswith("+p"),
    )
    if all(isinstance(item, str) and item.lower() in _TONES for item in items):
        return replace(block, labels=tuple(_TONES[str(item).lower()] for item in items))
    if not all(isinstance(item, dict) for item in items):
        raise RecordingError(
            f"{entry.place}: sentences lists something other than standard and rare."
        )
    events = [
        (_TONES.get(str(e.get("event")).lower()), e.get("onset_time"))
        for e in items
        if isinstance(e, dict)
    ]
    labels = tuple(label for label, _ in events if label)
    times_s = [time_s for label, time_s in events if label]
    known_s = tuple(float(t) for t in times_s if isinstance(t, int | float) and abs(t) < 1e12)
    if not labels or len(known_s) < len(labels) or (np.diff(known_s) <= 0).any():
        return replace(block, labels=labels)
    return Block(0, labels, known_s[0], tones_s=known_s)


def _parse_list(entry: Entry) -> list[object]:
    if len(entry.tones) > MAX_CELL_CHARACTERS:
        raise RecordingError(
            f"{entry.place}: sentences is over the limit of {MAX_CELL_CHARACTERS:,} characters."
        )
    # NumPy 2 prints its scalars as calls.
    text = re.sub(
        r"np\.(?:float64|str_)\(([^()]*)\)", r"\1", re.sub("[\u2018\u2019]", "'", entry.tones)
    )
    for parse in (json.loads, ast.literal_eval):
        try:
            items = parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        if isinstance(items, list):
            return items
    raise RecordingError(
        f"{entry.place}: sentences is not a complete list of tones. Mend that row."
    )


def _blocks_of_tones(tones: list[tuple[int, float, str]]) -> Iterable[tuple[int, Block]]:
    """One row per tone gives no block number, so a block ends where the rhythm pauses."""
    for clock, group in groupby(tones, key=lambda tone: tone[0]):
        _, times_s, labels = zip(*group, strict=True)
        intervals_s = np.diff(times_s, prepend=times_s[0])
        pauses = np.flatnonzero(intervals_s > np.median(intervals_s) + _PAUSE_S)
        for own in np.split(np.arange(len(times_s)), pauses):
            parts = len(own) // _TONES_PER_BLOCK if len(own) % _TONES_PER_BLOCK == 0 else 1
            for part in np.split(own, parts):
                first, stop = part[0], part[-1] + 1
                yield (
                    clock,
                    Block(0, labels[first:stop], times_s[first], tones_s=times_s[first:stop]),
                )


def _logs(
    blocks: list[tuple[int, Block]],
    pulses: list[tuple[int, float]],
    marks: list[tuple[float, float]],
) -> list[Log]:
    if not blocks:
        raise RecordingError(f"its log has no oddball block of {_MIN_TONES} or more tones.")
    if len(blocks) > MAX_BLOCKS or max(len(block.labels) for _, block in blocks) > MAX_TONES:
        raise RecordingError(
            f"its log is over the limit of {MAX_BLOCKS} blocks a day or {MAX_TONES} tones a block."
        )
    ordered = sorted(blocks, key=lambda each: (each[0], each[1].start_s))
    numbered = [
        (clock, replace(block, number=index + 1)) for index, (clock, block) in enumerate(ordered)
    ]
    logs = []
    for (clock, _), group in groupby(numbered, key=lambda each: (each[0], each[1].tones_s is None)):
        own_s = tuple(pulse_s for pulse_clock, pulse_s in pulses if pulse_clock == clock)
        own_marks = tuple(mark for mark in marks if mark[0] in own_s)
        logs.append(Log(tuple(block for _, block in group), own_s, own_marks))
    return logs
