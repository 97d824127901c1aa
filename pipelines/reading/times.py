"""When a run started. A time that is too early leaks the future into training sets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from datetime import timezone as fixed_offset
from zoneinfo import ZoneInfo

from features.signals import Finding, Row, Run, on_one_clock
from pipelines.reading.run_files import RunFiles
from userfiles.moments import parse_moment

# BIDS moves anonymised dates to before 1926, and unset clocks start in 1970 or 1980. No format here
# is older than EDF's first year. Other tools and clocks start on a New Year's Day up to 2001.
_FIRST_REAL_YEAR = 1985
_LAST_DEFAULT_YEAR = 2001
_BY_MNE_BIDS = re.compile(r".*\.\d{6}Z")
_SAME_MOMENT_S = 60
_REPEATED_HOUR, _PLACEHOLDER = "repeated_hour", "placeholder_date"


def instants(moment: datetime, timezone: str | None) -> list[datetime]:
    """What a wall clock may mean, earliest first. Each has a fixed offset, so it subtracts right.

    A change of clocks gives an hour two readings. Without a zone, it stays a wall clock.
    """
    if moment.tzinfo or not timezone:
        return [moment]
    offsets = {moment.replace(tzinfo=ZoneInfo(timezone), fold=fold).utcoffset() for fold in (0, 1)}
    return sorted(moment.replace(tzinfo=fixed_offset(each or timedelta())) for each in offsets)


def later_start(
    one: datetime | None, other: datetime | None
) -> tuple[datetime | None, list[Finding]]:
    """Settle a start that a file gives twice. The later one cannot leak."""
    if not (one and other):
        return one or other, []
    apart_s = abs((one - other).total_seconds())
    sentence = f"it gives two starts, {apart_s / 3600:.2f} h apart, and the later was taken"
    return max(one, other), [Finding("time", sentence, "note")] * (apart_s > _SAME_MOMENT_S)


def with_start(run: Run, files: RunFiles, timezone: str | None) -> Run:
    header = unless_anonymised(run.started)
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
    if started is None:
        return replace(run, started=None).noting(*findings)
    readings = instants(started, timezone)
    if len(readings) > 1:
        sentence = f"the clocks changed as {run.name} started, so its start may be an hour late"
        findings.append(Finding(_REPEATED_HOUR, sentence, "note"))
    return replace(run, started=readings[-1]).noting(*findings, *_date_findings(started))


def in_sequence(runs: Sequence[Run]) -> list[Run]:
    """A run that starts as the one before it ends is rightly dated, however doubtful it is alone.

    That also tells which reading of a repeated hour it has. No run depends on a later one.
    """
    settled = list(runs[:1])
    for run in runs[1:]:
        before = settled[-1]
        if before.started and run.started:
            readings = [run.started]
            # A later stretch of a paused file was timed from the reading that the start now has.
            if any(each.code == _REPEATED_HOUR for each in run.findings) and len(run.delays) == 1:
                readings.append(run.started - timedelta(hours=1))
            for reading in readings:
                first, own = on_one_clock([before.started, reading])
                if abs((own - first).total_seconds() - before.spans[-1][1]) <= _SAME_MOMENT_S:
                    kept = (f for f in run.findings if f.code not in (_REPEATED_HOUR, _PLACEHOLDER))
                    run = replace(run, started=reading, findings=tuple(kept))
        settled.append(run)
    return settled


def start_columns(starts: Sequence[datetime], blocks: Sequence[datetime] = ()) -> Row:
    """The columns of `recordings` that say when its runs and blocks started, on one clock."""
    return {
        "recorded_at" if starts[0].tzinfo else "recorded_local": min(starts),
        "last_run_lag_s": (max([*starts, *blocks]) - min(starts)).total_seconds(),
    }


def unless_anonymised(moment: datetime | None) -> datetime | None:
    if moment is None or moment.year < _FIRST_REAL_YEAR:
        return None
    return None if moment.year <= _LAST_DEFAULT_YEAR and moment.month == moment.day == 1 else moment


def _date_findings(moment: datetime) -> list[Finding]:
    """Doubt a date that could be true, but is more often typed in or left by an unset clock."""
    is_new_year = moment.month == moment.day == 1
    is_plain = (
        (is_new_year and moment.time() == time())
        or (moment.year, moment.month) in ((1985, 1), (2000, 1))
        or len({moment.year % 100, moment.month, moment.day, moment.hour, moment.minute}) == 1
        or moment.year > datetime.now(UTC).year + 1
    )
    sentence = f"its start, {moment:%Y-%m-%d %H:%M}, may be a placeholder; acq_time overrules it"
    return [Finding(_PLACEHOLDER, sentence, "warn" if is_plain else "note")] * (
        is_plain or is_new_year
    )


def _may_have_false_zone(stated: datetime, header: datetime) -> bool:
    """MNE-BIDS adds a Z to the local clock of an EDF or BrainVision header."""
    is_utc = stated.utcoffset() == timedelta(0) and header.tzinfo is None
    return is_utc and abs(stated.replace(tzinfo=None) - header) < timedelta(seconds=1)


def _acquired_at(text: str, place: str) -> datetime | None:
    if (year := re.match(r"(\d{4})-", text)) and int(year[1]) < _FIRST_REAL_YEAR:
        return None
    moment = parse_moment(text, place)
    if not isinstance(moment, datetime) or moment.time() == time():
        # A date alone could mean any time that day, and the last is the one that cannot leak.
        moment = datetime(moment.year, moment.month, moment.day, 23, 59, 59)
    return unless_anonymised(moment)
