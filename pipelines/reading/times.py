"""When a run started. A time that is too early leaks the future into training sets."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from features.signals import Finding, Run
from pipelines.reading.run_files import RunFiles
from userfiles.moments import parse_moment

# BIDS moves anonymised dates to before 1926. Tools and unset clocks use these days.
_LAST_HIDDEN_YEAR = 1925
_PLACEHOLDERS = (date(1970, 1, 1), date(1985, 1, 1), date(2000, 1, 1))
_BY_MNE_BIDS = re.compile(r".*\.\d{6}Z")


def with_start(run: Run, files: RunFiles, timezone: str | None) -> Run:
    header = _unless_anonymised(run.started)
    started, findings = header, []
    if files.acq_time:
        started = _acquired_at(files.acq_time, f"the acq_time of {run.name}")
        if started and header and _may_have_false_zone(started, header):
            sentence = "acq_time calls the header's clock UTC"
            if timezone:
                started = started.replace(tzinfo=None)
                findings.append(
                    Finding("time", f"{sentence}, and was taken for local time", "note")
                )
            elif _BY_MNE_BIDS.fullmatch(files.acq_time):
                findings.append(
                    Finding("zone", f"{sentence}; if it is local, give --timezone", "note")
                )
    elif files.session_time:
        visit = _acquired_at(files.session_time, f"the session's acq_time for {run.name}")
        # A session may hold a task from months later, and then only the header knows.
        if not (visit and header and header.date() > visit.date() + timedelta(days=1)):
            started = visit
    if started is None and (run.started or files.acq_time or files.session_time):
        findings.append(Finding("time", "its date looks anonymised, so it is undated", "note"))
    if started and started.tzinfo is None and timezone:
        # In the hour that a change of clocks repeats, the later reading cannot leak.
        started = started.replace(tzinfo=ZoneInfo(timezone), fold=1)
    return replace(run, started=started).noting(*findings)


def _unless_anonymised(moment: datetime | None) -> datetime | None:
    is_real = moment and moment.year > _LAST_HIDDEN_YEAR and moment.date() not in _PLACEHOLDERS
    return moment if is_real else None


def _may_have_false_zone(stated: datetime, header: datetime) -> bool:
    """MNE-BIDS adds a Z to the local clock of an EDF or BrainVision header."""
    is_utc = stated.utcoffset() == timedelta(0) and header.tzinfo is None
    return is_utc and abs(stated.replace(tzinfo=None) - header) < timedelta(seconds=1)


def _acquired_at(text: str, place: str) -> datetime | None:
    if (year := re.match(r"(\d{4})-", text)) and int(year[1]) <= _LAST_HIDDEN_YEAR:
        return None
    moment = parse_moment(text, place)
    if not isinstance(moment, datetime) or moment.time() == time():
        # A date alone could mean any time that day, and the last is the one that cannot leak.
        moment = datetime(moment.year, moment.month, moment.day, 23, 59, 59)
    return _unless_anonymised(moment)
