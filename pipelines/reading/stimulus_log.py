"""Read the bedside stimulus program's logs, in any of their five layouts.

Older logs have one row per block, with the tones in a list; newer ones one row per tone. Notes are
read only for the tone's name, a pulse's index and a count of cycles: the rest may identify someone.
"""

import ast
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from features.alignment.log import ODDBALL, RUN, Block, Cue, Log, Script, is_unix
from features.errors import RecordingError
from pipelines.reading import speech_rows
from userfiles.errors import MendableError
from userfiles.moments import parse_moment
from userfiles.sheets import has_header, read_sheet, to_number

MAX_CELL_CHARACTERS = 100_000
MAX_BLOCKS = 200
MAX_TONES = 2000
MAX_CUES = 2000
_MIN_TONES = 5
# Fewer trials of speech are someone trying the program out.
_MIN_TRIALS = 3
_TONES_PER_BLOCK = 25
_PAUSE_S = 0.17
_ODDBALL = {"oddball", "oddball+p", "odd"}
_SYNC = {"manual_sync_pulse", "sync_detection"}
_NO_STIMULUS = {"", "session_note", "stimulus_paused", "stim_type", "trial_type"}
# Only a type that looks like the program's own is safe to quote.
_TYPE = re.compile(r"[a-z][a-z0-9_+]{0,29}")
_TONES = {"standard": "standard", "standard_tone": "standard", "rare": "rare", "rare_tone": "rare"}


class Entry(NamedTuple):
    """A row, as text. In a row of speech, `tones` and `notes` are reduced to what is needed."""

    place: str
    kind: str
    start: str
    end: str
    tones: str
    notes: str

    @property
    def task(self) -> str | None:
        return _task_of(self.kind)

    @property
    def is_sync(self) -> bool:
        return self.kind in _SYNC

    @property
    def start_s(self) -> float | None:
        return _seconds(self.start)

    @property
    def cues(self) -> list[Cue]:
        return speech_rows.row_cues(
            self.kind, self.start_s, _seconds(self.end), self.tones, self.notes
        )


# Each copy of a log gives its own rows for a day.
Rows = tuple[tuple[Entry, ...], ...]
Days = dict[tuple[str, str], list[Entry]]


@lru_cache(maxsize=256)
def _task_of(kind: str) -> str | None:
    return ODDBALL if kind in _ODDBALL else (speech_rows.meaning(kind) or (None,))[0]


def _seconds(cell: str) -> float | None:
    with suppress(MendableError):
        return to_number(cell, "", "")
    return None


def _is_header(keys: set[str]) -> bool:
    return {"patient_id", "start_time"} <= keys and bool({"trial_type", "stim_type"} & keys)


def is_log(path: Path) -> bool:
    return has_header(path, _is_header)


def read_days(path: Path) -> Days:
    """Group a log's rows by patient and date, keeping only the days with a task."""
    sheet = read_sheet(path, _is_header, "patient_id, trial_type or stim_type, and start_time")
    days: Days = defaultdict(list)
    pulses: dict[str, list[tuple[str, str]]] = defaultdict(list)
    dates: dict[str, str] = {}
    for place, row in sheet.numbered():
        written = row.get("stim_type") or row.get("trial_type") or ""
        kind = written.lower().replace(" ", "")
        if kind in _NO_STIMULUS or not (patient := row["patient_id"]):
            continue
        cells = (row.get(key, "") for key in ("start_time", "end_time", "sentences", "notes"))
        entry = Entry(place, kind, *cells)
        if kind not in _ODDBALL | _SYNC:
            # A fault in such a row must not cost the other tasks their log.
            with suppress(MendableError):
                dates[patient] = _date(row.get("date", ""), path, place)
            if patient in dates:
                days[patient, dates[patient]].append(_without_free_text(entry, written))
        elif kind != "sync_detection":
            day = (patient, _date(row.get("date", ""), path, place))
            days[day].append(entry)
            pulses[patient] += [(day[1], entry.start)] if kind == "manual_sync_pulse" else []
        elif pulse := _marked_pulse(entry, pulses[patient]):
            # Its own date is the day of review, and its time is seconds into some EDF.
            days[patient, pulse[0]].append(entry._replace(end=pulse[1]))
    return {day: rows for day, rows in days.items() if tasks_in([rows])}


def _without_free_text(entry: Entry, written: str) -> Entry:
    if not entry.task:
        return Entry(entry.place, written if _TYPE.fullmatch(written) else "other", "", "", "", "")
    start, end = (cell if _seconds(cell) is not None else "" for cell in (entry.start, entry.end))
    return Entry(
        entry.place,
        entry.kind,
        start,
        end,
        *speech_rows.reduced(entry.kind, entry.tones, entry.notes),
    )


def tasks_in(copies: Iterable[Sequence[Entry]]) -> list[str]:
    """The tasks that have enough rows for a recording, the oddball first."""
    trials: Counter[str] = Counter()
    for entry in {
        entry._replace(place="") if entry.start else entry for c in copies for entry in c
    }:
        if entry.task == ODDBALL:
            trials[ODDBALL] = _MIN_TRIALS
        elif entry.task:
            # Rows with no times count, so that their task fails and says why.
            sizes = [_MIN_TRIALS if cue.label == RUN else 1 for cue in entry.cues]
            trials[entry.task] += sum(sizes) if entry.start else 1
    return sorted(
        (task for task, n in trials.items() if n >= _MIN_TRIALS), key=lambda t: (t != ODDBALL, t)
    )


def only(copies: Iterable[Sequence[Entry]], *tasks: str) -> Rows:
    """The sync rows, and those of the given tasks or else of any task."""
    return tuple(
        tuple(e for e in copy if e.is_sync or (e.task in tasks if tasks else e.task))
        for copy in copies
    )


def marks(entries: Iterable[Entry]) -> list[Entry]:
    """A reviewer's rows, which are timed in some EDF and not on the log's clock."""
    return [entry for entry in entries if entry.kind == "sync_detection"]


def by_clock(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Split the program's rows where its clock restarts."""
    parts: list[list[Entry]] = [[]]
    last_s = None
    for entry in (each for each in entries if each.kind != "sync_detection"):
        if (start_s := entry.start_s) is not None:
            # Unix time never restarts, so rows out of order there were merely sorted otherwise.
            if last_s is not None and not is_unix(start_s) and start_s < last_s:
                parts.append([])
            last_s = start_s
        parts[-1].append(entry)
    return parts


def parse_scripts(copies: Sequence[Sequence[Entry]]) -> list[Script]:
    """One day's speech, for each clock. Tones come with it, unless their rows are faulty."""
    try:
        entries = merged(only(copies))
    except (RecordingError, MendableError):
        entries = merged([[e for e in c if e.task != ODDBALL and e.start_s] for c in only(copies)])
    scripts, n_runs = [], 0
    for own in by_clock(entries):
        cues = tuple(speech_rows.in_runs((cue for entry in own for cue in entry.cues), n_runs))
        if not cues:
            continue
        if len(cues) > MAX_CUES:
            raise RecordingError(f"its log is over the limit of {MAX_CUES:,} rows of speech a day.")
        n_runs = max(n_runs, *(cue.block or 0 for cue in cues))
        blocks: list[Block] = []
        with suppress(RecordingError, MendableError):
            blocks = [block for log in parse_day([own]) for block in log.blocks]
        scripts.append(Script(cues, Log(tuple(blocks), *_sync_of([*own, *marks(entries)]))))
    return scripts


def _sync_of(entries: Sequence[Entry]) -> tuple[tuple[float, ...], tuple[tuple[float, float], ...]]:
    """The pulses among these rows, and the marks that were made of those."""
    timed = [(e, start_s) for e in entries if e.is_sync and (start_s := e.start_s) is not None]
    pulses_s = tuple(start_s for entry, start_s in timed if entry.kind == "manual_sync_pulse")
    return pulses_s, tuple(
        (pulse_s, seen_s)
        for entry, seen_s in timed
        if entry.kind == "sync_detection"
        and (pulse_s := _seconds(entry.end)) in pulses_s
        and pulse_s is not None
    )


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
    """Merge the copies of one day's tones, and split them where the program's clock restarts."""
    entries, logs, n_blocks = merged(only(copies, ODDBALL)), [], 0
    for own in by_clock(entries):
        blocks = sorted(_blocks(own), key=lambda block: block.start_s)
        blocks = [replace(block, number=n) for n, block in enumerate(blocks, n_blocks + 1)]
        n_blocks += len(blocks)
        if n_blocks > MAX_BLOCKS or any(len(block.labels) > MAX_TONES for block in blocks):
            raise RecordingError(
                f"its log is over the limit of {MAX_BLOCKS} blocks a day or {MAX_TONES} tones "
                "a block."
            )
        for _, group in groupby(blocks, key=lambda block: block.tones_s is None):
            logs.append(Log(tuple(group), *_sync_of([*own, *marks(entries)])))
    if not logs:
        raise RecordingError(f"its log has no oddball block of {_MIN_TONES} or more tones.")
    return logs


def _blocks(entries: Iterable[Entry]) -> list[Block]:
    blocks: list[Block] = []
    tones: list[tuple[float, str]] = []
    for entry in (each for each in entries if not each.is_sync):
        start_s, label = entry.start_s, _TONES.get(entry.notes.lower())
        if start_s is None:
            if label or _is_list(entry.tones):
                raise RecordingError(
                    f"{entry.place}: an oddball row has no start_time, as when the sound driver "
                    "gives none. Without times the blocks cannot be told apart."
                )
        elif label:
            tones.append((start_s, label))
        elif _is_list(entry.tones):
            blocks.append(_listed_block(entry, start_s))
        elif "prompt" not in entry.notes.lower():
            raise RecordingError(
                f"{entry.place}: expected standard_tone or rare_tone in notes, or a list of tones "
                "in sentences. Mend that row."
            )
    blocks += _blocks_of_tones(sorted(tones)) if tones else []
    return [block for block in blocks if len(block.labels) >= _MIN_TONES]


def merged(copies: Sequence[Sequence[Entry]]) -> list[Entry]:
    """Overlapping downloads repeat rows, and a spreadsheet may have rounded their times."""
    unique: dict[tuple[str, int], Entry] = {}
    for entry in (entry for copy in sorted(copies, key=len, reverse=True) for entry in copy):
        start_s = to_number(entry.start, entry.place, "start_time")
        tick = -len(unique) if start_s is None else round(10 * start_s)
        twin = next(
            (unique[key] for near in (-1, 0, 1) if (key := (entry.kind, tick + near)) in unique),
            None,
        )
        if twin is None or start_s is None:
            unique[entry.kind, tick] = entry
        elif entry.kind in _ODDBALL and _tone_words(twin) != _tone_words(entry):
            raise RecordingError(
                f"{twin.place} and {entry.place} give one time different tones. Keep the right one."
            )
    return list(unique.values())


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


def _blocks_of_tones(tones: list[tuple[float, str]]) -> Iterable[Block]:
    """One row per tone gives no block number, so a block ends where the rhythm pauses."""
    times_s, labels = zip(*tones, strict=True)
    intervals_s = np.diff(times_s, prepend=times_s[0])
    pauses = np.flatnonzero(intervals_s > np.median(intervals_s) + _PAUSE_S)
    for own in np.split(np.arange(len(times_s)), pauses):
        parts = len(own) // _TONES_PER_BLOCK if len(own) % _TONES_PER_BLOCK == 0 else 1
        for part in np.split(own, parts):
            first, stop = part[0], part[-1] + 1
            yield Block(0, labels[first:stop], times_s[first], tones_s=times_s[first:stop])
