"""Find the rows of a sheet that have a time of their own, and read those times."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time

from userfiles.columns import Column, is_blank
from userfiles.errors import MendableError
from userfiles.moments import parse_clock, parse_moment, time_zone, to_instant
from userfiles.workbooks import StoredMidnight
from warehouse.people import cells, columns

_WHEN = r"(at|on|date|time|date_?(and_)?time|timestamp|dt|dttm|dtm)"


def _spellings(events: str) -> re.Pattern[str]:
    return re.compile(rf"({events})_?{_WHEN}|{_WHEN}_(of_)?({events})")


_OBSERVED = _spellings("observed|observation|obs")
_MEASURED = _spellings("measured|measurement|chart(ed)?|sampled?|collect(ed|ion)|drawn?|taken")
_TIME_WORD = re.compile(
    rf"(^|_)({_WHEN}|when|clock|day|hour|heure|jour|zeit|fecha|hora|data|ora|tijd|start)(\d*$|_)"
    r"|date|time|datum|uhrzeit|zeitpunkt"
)
# These date a row only if nothing else does.
_ANOTHER_TIME = re.compile(
    r"(^|_)(stop(ped)?|end(ed)?|until|next|due|planned|admi(t|ssion)|discharge)(_|$|time|date)"
    r"|._timestamp$"
)
_SAMPLE_CELLS = 40
_DAY_COUNT = re.compile(r"\d{5}([.,]\d+)?")
_END_OF_DAY = re.compile(r"(?<![\d:+-])24:00(:00)?$|^2400$")


@dataclass
class Times:
    """`of_row` has every row of a chart, with None where its time is missing.

    `keys` are the columns that gave the times, and `other_keys` hold further dates of those rows.
    """

    of_row: dict[int, datetime | None] = field(default_factory=dict)
    keys: set[str] = field(default_factory=set)
    other_keys: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Dating:
    """A sheet's columns that may hold times, the `names` that they go by, and each row's owner."""

    table: Mapping[str, Column]
    names: Mapping[str, str]
    owners: Sequence[Hashable]
    timezone: str | None
    date_order: str | None

    def of_sheet(self, *, is_long: bool, describes_people: bool) -> Times:
        """A list of people may have a Date column too, so that word alone makes no chart."""
        rows, times = range(len(self.owners)), Times()
        dates = self._dates(rows)
        stated = self._spelt(dates, _OBSERVED)
        varying = [key for key in dates if self._varies(key, dates[key])]
        likely = self._spelt(dates, _MEASURED) or [
            key for key, clock in dates.items() if is_long or (clock and self.names[key] == "date")
        ]
        if chosen := stated or varying or ([] if describes_people else likely):
            self._read(times, rows, dates, self._best(chosen))
        elif plain := [key for key in dates if re.fullmatch(_WHEN, self.names[key])]:
            column = self.table[plain[0]]
            remark = (
                "does not differ between a person's rows, so they were taken to describe the "
                f'person. If they are observations, add --rename "{column.header}=observed_at".'
            )
            times.notes += [column.about(remark)] * (not describes_people)
        return times

    def of_forms(self, forms: Sequence[str | None]) -> Times:
        """Each of REDCap's repeating forms has its own date. None marks a row that is no repeat."""
        times = Times()
        for form in dict.fromkeys(forms):
            rows = [row for row, its_form in enumerate(forms) if its_form == form]
            dates = self._dates(rows)
            stated = self._spelt(dates, _OBSERVED)
            if form is None:
                rows = [row for row in rows if any(self.table[key].cells[row] for key in stated)]
            if rows and dates:
                self._read(times, rows, dates, stated or self._best(list(dates)))
        return times

    def _dates(self, rows: Sequence[int]) -> dict[str, str | None]:
        """Map each column that holds dates in these rows to its column of clocks, if it has one."""
        days, clocks = [], []
        for key, name in self.names.items():
            given = [cell for cell in self.table[key].at(rows).cells if not is_blank(cell)]
            given = given[:: len(given) // _SAMPLE_CELLS + 1]
            is_stated = bool(_OBSERVED.fullmatch(name))
            is_named = is_stated or bool(_TIME_WORD.search(name) or _MEASURED.fullmatch(name))
            if is_named and sum(map(_is_clock, given)) > len(given) / 2:
                clocks.append(key)
            elif sum(_is_date(cell, is_named) for cell in given) > len(given) / 2 or (
                is_stated and (given or len(rows) == len(self.owners))
            ):
                days.append(key)
        if not days:
            # A stated time with no date is unreadable, and its rows must not describe a person.
            return dict.fromkeys(self._spelt(clocks, _OBSERVED))
        bare = [key for key in days if not any(":" in cell for cell in self.table[key].cells)]
        pairs = columns.clock_pairs(days, clocks) or columns.clock_pairs(bare, clocks)
        return {key: pairs.get(key) for key in days}

    def _spelt(self, keys: Collection[str], spelling: re.Pattern[str]) -> list[str]:
        return [key for key in keys if spelling.fullmatch(self.names[key])]

    def _best(self, keys: list[str]) -> list[str]:
        usual = [key for key in keys if not columns.tells_outcome(self.names[key])] or keys
        usual = [key for key in usual if not _ANOTHER_TIME.search(self.names[key])] or usual
        return self._spelt(usual, _MEASURED) or usual

    def _varies(self, *keys: str | None) -> bool:
        seen: dict[Hashable, set[tuple[str, ...]]] = defaultdict(set)
        written = zip(*(self.table[key].cells for key in keys if key), strict=True)
        for owner, when in zip(self.owners, written, strict=True):
            seen[owner] |= {when} if not is_blank(when[0]) else set()
        return any(len(whens) > 1 for whens in seen.values())

    def _read(
        self, times: Times, rows: Sequence[int], dates: Mapping[str, str | None], keys: list[str]
    ) -> None:
        """A row with several dates counts from the latest, when all of it was known."""
        reads = [self._instants(rows, key, dates[key], times.notes) for key in keys]
        for row, *instants in zip(rows, *reads, strict=True):
            times.of_row[row] = max(filter(None, instants), default=None)
        times.keys |= {each for key in keys for each in (key, dates[key]) if each}
        times.other_keys |= {each for pair in dates.items() for each in pair if each}
        if len(keys) > 1:
            headers = " and ".join(self.table[key].header for key in keys)
            times.notes.append(
                f"{self.table[keys[0]].source}: each row counts from the latest of {headers}. "
                "--rename COLUMN=observed_at chooses one."
            )

    def _instants(
        self, rows: Sequence[int], key: str, clock_key: str | None, notes: list[str]
    ) -> list[datetime | None]:
        days = _before_midnight(self.table[key].at(rows))
        clocks = _before_midnight(self.table[clock_key].at(rows)) if clock_key else None
        read = cells.moments(days, clocks, self.timezone, self.date_order)
        has_clocks = not clocks and any("T" in text for text in read.texts if text)
        instants: list[datetime | None] = []
        n_days = 0
        for text, cell in zip(read.texts, days.cells, strict=True):
            # A spreadsheet stores the midnight row of an hourly chart as it does a bare date.
            is_stored = isinstance(cell, StoredMidnight) or _DAY_COUNT.fullmatch(cell)
            moment = datetime.fromisoformat(text) if text else None
            if moment and "T" not in str(text) and not (has_clocks and is_stored):
                moment, n_days = datetime.combine(moment, time.max), n_days + 1
            # In the hour that a change of clocks repeats, the later reading cannot leak.
            readings = (moment.replace(fold=fold) for fold in (0, 1)) if moment else ()
            zone = time_zone(self.timezone)
            instants.append(max((to_instant(each, zone) for each in readings), default=None))
        remark = f"has {n_days} date(s) with no time. They count from the end of their day."
        notes += read.notes + [days.about(remark)] * bool(n_days)
        return instants


def _before_midnight(column: Column) -> Column:
    """Charts call the end of a day 24:00."""
    last = time.max.isoformat()
    ends = [_END_OF_DAY.sub(last, c) if _END_OF_DAY.search(c) else c for c in column.cells]
    return replace(column, cells=ends)


def _is_clock(cell: str) -> bool:
    return parse_clock(cell) is not None or bool(_END_OF_DAY.fullmatch(cell))


def _is_date(cell: str, is_named: bool) -> bool:
    """A count of days, or 20260325, is a number unless its header speaks of time."""
    if re.fullmatch(r"-?\d*[.,]?\d*|\D*", cell):
        return is_named and bool(_DAY_COUNT.fullmatch(cell) or re.fullmatch(r"(19|20)\d{6}", cell))
    for order in ("dmy", "mdy"):
        try:
            return isinstance(parse_moment(_END_OF_DAY.sub("00:00", cell), "", order), date)
        except MendableError:
            continue
    return False
