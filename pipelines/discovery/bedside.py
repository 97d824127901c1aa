"""Pair stimulus logs with clinical EDFs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from features.errors import RecordingError
from features.paradigms.model import Paradigm
from pipelines.discovery.manifest import Listed
from pipelines.discovery.sources import DEFAULT_SESSION, NAMES, Choices, Found, Source
from pipelines.reading.edf_header import read_header
from pipelines.reading.event_sources import StimulusLog
from pipelines.reading.run_files import RunFiles
from pipelines.reading.stimulus_log import Entry, read_days
from pipelines.reading.times import unless_anonymised
from warehouse.errors import WarehouseError
from warehouse.storage.store import recording_id

TASK = "oddball"
_EDF_NAME = re.compile(
    r"(.+?)(?:[_ -](\d{4})-?(\d\d)-?(\d\d))?(?:[_ -](?:clipped|full))?(?: ?\(\d+\))?", re.I
)
_LOG_NAME = re.compile(r"(.+?)_(\d{4}-\d\d-\d\d)_stimulus_results.*", re.I)
_NO_EDF = (
    f"No EDF was found for the oddball logged for {NAMES}. Expected <patient>.EDF or "
    "<patient>_<YYYYMMDD>.EDF, or a row in evokedb-manifest.csv."
)


@dataclass
class _Day:
    logs: list[Path] = field(default_factory=list)
    rows: list[tuple[Entry, ...]] = field(default_factory=list)
    edfs: list[Path] = field(default_factory=list)
    problem: str | None = None


def pair(
    logs: Sequence[Path],
    edfs: Sequence[Path],
    paradigm: Paradigm,
    manifest: Mapping[Path, Listed],
    choices: Choices,
    found: Found,
    *,
    is_explicit_pair: bool,
) -> set[Path]:
    """Add a source for each patient and date that has both files. Return the EDFs taken."""
    days = _read_logs(logs, found)
    dates: dict[str, dict[str, _Day]] = defaultdict(dict)
    for (patient, date), day in days.items():
        dates[patient.casefold()][date] = day
    taken = set()
    for edf in edfs:
        listed, named = manifest.get(edf, Listed()), _EDF_NAME.fullmatch(edf.stem)
        patient = (listed.subject_id or (named[1] if named else "")).casefold()
        if patient not in dates and len(edfs) == 1 and (is_explicit_pair or choices.subject):
            patient = next(iter(dates)) if len(dates) == 1 else (choices.subject or "").casefold()
        if patient not in dates:
            continue
        taken.add(edf)
        stated = (listed.session_id, "-".join(named.groups()[1:]) if named and named[2] else None)
        wanted = next(
            filter(None, stated), choices.session if choices.session in dates[patient] else None
        )
        own = [wanted] if wanted else _dates_by_header(edf, list(dates[patient]))
        for date in own:
            if date in dates[patient]:
                dates[patient][date].edfs.append(edf)
        if not set(own) & set(dates[patient]):
            who = next(name for name, _ in days if name.casefold() == patient)
            advice = (
                f"{edf.name} fits none of the logged dates ({', '.join(dates[patient])}). "
                "It waits for its log; or give its date in evokedb-manifest.csv."
            )
            what = f"an EDF of {who} waits for its log"
            found.leave(edf, "no_log", "wait", what, advice, subject_id=who)

    for (patient, date), day in days.items():
        if not (day.edfs or day.problem):
            what = f"the log of {patient} for {date} waits for its EDF"
            name, about = f"{patient} {date}", recording_id(patient, date, TASK)
            found.leave(day.logs[0], "no_eeg", "wait", what, _NO_EDF, name, patient, about)
    if choices.subject and len(paired := {who for (who, _), day in days.items() if day.edfs}) > 1:
        raise WarehouseError(
            f"--subject would merge {', '.join(sorted(paired))}. Give one patient's files."
        )
    for (patient, date), day in days.items():
        if day.edfs or day.problem:
            # The full copy comes first, so that a clipped one is needed only for what it lacks.
            runs = tuple(
                RunFiles(edf, setup=manifest.get(edf, Listed()).setup)
                for edf in sorted(day.edfs, key=lambda e: (-e.stat().st_size, e))
            )
            own_paradigm = next(
                (p for e in day.edfs if (p := manifest.get(e, Listed()).paradigm)), paradigm
            )
            found.sources.append(
                Source(
                    choices.subject or patient,
                    choices.session or date,
                    TASK,
                    own_paradigm,
                    runs,
                    StimulusLog(tuple(day.logs), tuple(day.rows), date if day.rows else None),
                    problem=None if day.rows else day.problem,
                )
            )
    return taken


def _read_logs(logs: Sequence[Path], found: Found) -> dict[tuple[str, str], _Day]:
    days: dict[tuple[str, str], _Day] = defaultdict(_Day)
    spellings: dict[str, str] = {}
    for log in logs:
        try:
            for (patient, date), rows in read_days(log).items():
                day = days[spellings.setdefault(patient.casefold(), patient), date]
                day.logs.append(log)
                day.rows.append(tuple(rows))
        except WarehouseError as error:
            named = _LOG_NAME.fullmatch(log.stem)
            day = days[(named[1], named[2]) if named else (log.stem, DEFAULT_SESSION)]
            day.logs.append(log)
            day.problem = str(error)
    for (patient, _), day in days.items():
        if day.problem and day.rows:
            what = f"a damaged copy of a log of {patient} was left out"
            advice = f"A damaged copy of a log was left out. {day.problem}"
            found.leave(day.logs[-1], "damaged_log", "note", what, advice, subject_id=patient)
    return dict(sorted(days.items()))


def _dates_by_header(edf: Path, dates: list[str]) -> list[str]:
    """The logged dates that an undated name may stand for. Alignment has the last word."""
    try:
        header = read_header(edf)
    except RecordingError:
        return dates
    if header.started is None or not unless_anonymised(header.started):
        return dates
    end = header.started + timedelta(seconds=min(header.n_records * header.record_s, 30 * 86400))
    within = [date for date in dates if f"{header.started:%Y-%m-%d}" <= date <= f"{end:%Y-%m-%d}"]
    return within or (dates if len(dates) == 1 else [])
