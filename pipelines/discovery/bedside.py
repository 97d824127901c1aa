"""Pair stimulus logs with clinical EDFs, and give each sitting a recording for each task."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from features.alignment.log import ODDBALL
from features.channels import audio_inputs, identify
from features.errors import RecordingError
from features.paradigms.model import Paradigm
from features.paradigms.resolve import builtin, builtin_names
from features.signals import Finding, listing
from pipelines.discovery.manifest import Listed
from pipelines.discovery.sittings import Sitting, header_span, split_day
from pipelines.discovery.sources import DEFAULT_SESSION, NAMES, Choices, Found, Source
from pipelines.reading.edf_header import read_header
from pipelines.reading.event_sources import StimulusLog
from pipelines.reading.run_files import RunFiles
from pipelines.reading.stimulus_log import Rows, only, read_days, tasks_in
from warehouse.errors import WarehouseError
from warehouse.storage.store import recording_id

_EDF_NAME = re.compile(
    r"(.+?)(?:[_ -](\d{4})-?(\d\d)-?(\d\d))?(?:[_ -](?:clipped|full))?(?: ?\(\d+\))?", re.I
)
_LOG_NAME = re.compile(r"(.+?)_(\d{4}-\d\d-\d\d)_stimulus_results.*", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NO_EDF = (
    f"No EDF was found for the tasks logged for {NAMES}. Expected <patient>.EDF or "
    "<patient>_<YYYYMMDD>.EDF, or a row in evokedb-manifest.csv."
)


@dataclass
class _Day:
    patient: str
    date: str
    logs: list[Path] = field(default_factory=list)
    rows: Rows = ()
    edfs: list[Path] = field(default_factory=list)
    problem: str | None = None


def pair(
    logs: Sequence[Path],
    edfs: Sequence[Path],
    manifest: Mapping[Path, Listed],
    choices: Choices,
    found: Found,
    *,
    is_explicit_pair: bool,
) -> set[Path]:
    """Add a source for each sitting and task that has both files. Return the EDFs taken."""
    listed = {edf: manifest.get(edf, Listed()) for edf in edfs}
    paradigms = _by_task(choices.paradigms or list(map(builtin, builtin_names())))
    # With no paradigm for a log, only a manifest can ask for one.
    listed = {e: own for e, own in listed.items() if _may_pair(own) and (paradigms or own.paradigm)}
    if not (paradigms or listed):
        return set()
    days = _read_logs(logs, found)
    waiting = _give_edfs(days, listed, choices, found, is_explicit_pair)
    if choices.subject and len(paired := {day.patient for day in days if day.edfs}) > 1:
        raise WarehouseError(
            f"--subject would merge {', '.join(sorted(paired))}. Give one patient's files."
        )
    sources = [s for day in days for s in _day_sources(day, paradigms, listed, choices, found)]
    found.sources += sources
    taken = waiting | {run.path for source in sources for run in source.runs}
    if choices.paradigms and all(each.alignment.log_task for each in choices.paradigms):
        # The log shows that these files lack the task, which the ledger now says.
        taken |= {edf for day in days for edf in day.edfs if not listed[edf].paradigm}
    return taken


def _by_task(paradigms: Sequence[Paradigm]) -> dict[str, Paradigm]:
    return {task: each for each in reversed(paradigms) if (task := each.alignment.log_task)}


def _may_pair(listed: Listed) -> bool:
    """A manifest's word wins: a file that it gives to another paradigm or task is left to that."""
    if listed.paradigm:
        return bool(listed.paradigm.alignment.log_task)
    if listed.task in (None, ODDBALL):
        return True
    claims = (p for p in map(builtin, builtin_names()) if p.claimed_task(str(listed.task)))
    return all(each.alignment.log_task for each in claims)


def _give_edfs(
    days: Sequence[_Day],
    listed: Mapping[Path, Listed],
    choices: Choices,
    found: Found,
    is_explicit_pair: bool,
) -> set[Path]:
    """Add each EDF to the days that it may hold. Return those that wait for their log."""
    dates: dict[str, dict[str, _Day]] = defaultdict(dict)
    for day in days:
        dates[day.patient.casefold()][day.date] = day
    waiting = set()
    for edf, row in listed.items():
        named = _EDF_NAME.fullmatch(edf.stem)
        patient = (row.subject_id or (named[1] if named else "")).casefold()
        if patient not in dates and len(listed) == 1 and (is_explicit_pair or choices.subject):
            likely = {day.patient.casefold() for day in _tones_first(days)}
            given = (choices.subject or "").casefold()
            patient = given if given in dates or len(likely) != 1 else likely.pop()
        if not (own := dates.get(patient)):
            continue
        stated = (
            row.session_id if _DATE.fullmatch(row.session_id or "") else None,
            "-".join(named.groups()[1:]) if named and named[2] else None,
            choices.session if choices.session in own else None,
        )
        wanted = next(filter(None, stated), None)
        if fitting := [own[wanted]] if wanted in own else [] if wanted else _by_header(edf, own):
            for day in fitting:
                day.edfs.append(edf)
        elif not (row.paradigm and row.paradigm.alignment.speech):
            waiting.add(edf)
            who = next(iter(own.values())).patient
            advice = (
                f"{edf.name} fits none of the logged dates ({', '.join(own)}). "
                "It waits for its log; or give its date in evokedb-manifest.csv."
            )
            what = f"an EDF of {who} waits for its log"
            found.leave(edf, "no_log", "wait", what, advice, subject_id=who)
    for day in days:
        # Monitoring from the same day is no copy of the sitting, and is left to other paradigms.
        day.edfs = [edf for edf in day.edfs if _has_audio(edf, listed[edf])] or day.edfs
    return waiting


def _tones_first(days: Sequence[_Day]) -> Sequence[_Day]:
    """Where nothing else chooses among days, those with tones are the likely ones."""
    return [day for day in days if ODDBALL in tasks_in(day.rows)] or days


def _by_header(edf: Path, days: Mapping[str, _Day]) -> Sequence[_Day]:
    """The logged days that an undated name may stand for. Alignment has the last word."""
    if (span := header_span(edf, None)) is None:
        return list(days.values())
    first, last = (f"{datetime.fromtimestamp(each, UTC):%Y-%m-%d}" for each in span)
    likely = _tones_first(list(days.values()))
    return [days[date] for date in days if first <= date <= last] or likely[: len(likely) == 1]


def _has_audio(edf: Path, listed: Listed) -> bool:
    """True also where the header cannot tell, since processing will then say what is wrong."""
    try:
        header = read_header(edf)
    except (RecordingError, OSError):
        return True
    signals = [signal for signal in header.signals if not signal.is_annotations]
    rates_hz = [signal.n_samples / header.record_s for signal in signals]
    channels = identify([signal.label for signal in signals], rates_hz, [None] * len(signals))
    return bool(audio_inputs(channels) or listed.setup.types or listed.setup.rename)


def _read_logs(logs: Sequence[Path], found: Found) -> list[_Day]:
    days: dict[tuple[str, str], _Day] = {}
    spellings: dict[str, str] = {}
    for log in logs:
        try:
            for (patient, date), rows in read_days(log).items():
                key = (spellings.setdefault(patient.casefold(), patient), date)
                day = days.setdefault(key, _Day(*key))
                day.logs.append(log)
                day.rows += (tuple(rows),)
        except WarehouseError as error:
            named = _LOG_NAME.fullmatch(log.stem)
            key = (named[1], named[2]) if named else (log.stem, DEFAULT_SESSION)
            day = days.setdefault(key, _Day(*key))
            day.logs.append(log)
            day.problem = str(error)
    for day in days.values():
        if day.problem and day.rows:
            what = f"a damaged copy of a log of {day.patient} was left out"
            advice = f"A damaged copy of a log was left out. {day.problem}"
            found.leave(day.logs[-1], "damaged_log", "note", what, advice, subject_id=day.patient)
    return [days[key] for key in sorted(days)]


def _day_sources(
    day: _Day,
    paradigms: Mapping[str, Paradigm],
    listed: Mapping[Path, Listed],
    choices: Choices,
    found: Found,
) -> list[Source]:
    sources = []
    timezone = choices.timezone or next(
        (p.timezone for p in paradigms.values() if p.timezone), None
    )
    for session, sitting in _sessions(day, listed, choices, timezone).items():
        own = {**paradigms, **_by_task([p for e in sitting.edfs if (p := listed[e].paradigm)])}
        tasks = tasks_in(sitting.rows) if day.rows else [min(own, key=ODDBALL.__ne__)]
        wanted = [task for task in tasks if task in own]
        if wanted and not sitting.edfs and day.rows:
            what = f"the log of {day.patient} for {session} waits for its EDF"
            name, about = f"{day.patient} {session}", recording_id(day.patient, session, wanted[0])
            found.leave(day.logs[0], "no_eeg", "wait", what, _NO_EDF, name, day.patient, about)
            continue
        if sitting.edfs and (left := [task for task in tasks if task not in own]):
            what = f"no given paradigm takes the rows of {listing(left)} in a log of {day.patient}"
            advice = f"No given paradigm takes the rows of {listing(left)} for {NAMES}."
            found.leave(day.logs[0], "unclaimed", "note", what, advice, day.patient, day.patient)
        # The full copy comes first, so that a clipped one is needed only for what it lacks.
        runs = tuple(
            RunFiles(edf, setup=listed[edf].setup)
            for edf in sorted(sitting.edfs, key=lambda e: (-e.stat().st_size, e))
        )
        context = only(day.rows if sitting.is_shared else sitting.rows)
        for task in wanted:
            rows = only(sitting.rows, task)
            events = StimulusLog(tuple(day.logs), rows, day.date if day.rows else None, context)
            subject, problem = choices.subject or day.patient, None if day.rows else day.problem
            sources.append(Source(subject, session, task, own[task], runs, events, problem=problem))
    return list(_noting_unused_rows(sources, day, found))


def _sessions(
    day: _Day, listed: Mapping[Path, Listed], choices: Choices, timezone: str | None
) -> dict[str, Sitting]:
    """Each sitting is a session, unless a manifest names the sessions of its files."""
    sessions: dict[str, Sitting] = {}
    for sitting in split_day(day.rows, day.edfs, timezone):
        usual, files = (choices.session or day.date) + sitting.suffix, defaultdict(list)
        for edf in sitting.edfs:
            stated = None if choices.session else listed[edf].session_id
            files[usual if stated in (None, day.date) else stated].append(edf)
        for session, edfs in (files or {usual: []}).items():
            own = replace(sitting, edfs=tuple(edfs))
            if before := sessions.get(str(session)):
                rows = day.rows if own.is_shared else ((*before.rows[0], *own.rows[0]),)
                own = replace(own, rows=rows, edfs=tuple(dict.fromkeys(before.edfs + own.edfs)))
            sessions[str(session)] = own
    return sessions


def _noting_unused_rows(sources: list[Source], day: _Day, found: Found) -> Iterator[Source]:
    """Rows of no task are a finding. The oddball gets it only if no other recording can."""
    tasks = tasks_in(day.rows)
    kinds = sorted(
        {e.kind for rows in day.rows for e in rows if not e.is_sync and e.task not in tasks}
    )
    sentence = f"no paradigm takes the log's rows of the type {listing(kinds)}, or they are too few"
    if kinds and day.edfs:
        advice = f"For {NAMES}, {sentence}."
        found.leave(day.logs[0], "unused_rows", "note", sentence, advice, day.patient, day.patient)
    finding = Finding("unused_rows", sentence, "note", listing(kinds))
    has_speech = any(source.task != ODDBALL for source in sources)
    for source in sources:
        is_noted = kinds and not (has_speech and source.task == ODDBALL)
        yield replace(source, findings=(finding,)) if is_noted else source
