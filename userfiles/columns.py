"""The one reader of ids, numbers and dates, for tables of people and for labels alike.

Each function settles one reading for a whole column, and says what it assumed or could not read.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo

from userfiles import scales
from userfiles.errors import MendableError
from userfiles.moments import (
    AmbiguousDateError,
    from_day_count,
    order_of,
    origin_of,
    parse_moment,
)
from userfiles.numbers import Habits, Numbers, read_numbers, without_unit
from userfiles.sheets import Sheet, column_key, is_error, is_missing, strip_prefix
from userfiles.workbooks import UNCOMPUTED

_MOST_NOTES = 5
_UNCOMPUTED = "a formula with no stored result; saving the file in Excel would store one."
# Stata and SAS write a missing number as a point, which a letter may follow.
_POINT = re.compile(r"\.[a-z_]?", re.IGNORECASE)
# REDCap's codes, bare or after their label. The shorter ones may be real answers among words.
_NO_ANSWER = re.compile(r"(.+ \()?(UNK|NASK|ASKU|NAVU)\)?")
_NO_NUMBER = re.compile(
    r"(.+ \()?(NI|INV|NAV|MSK|NA|NP|QS|QI)\)?|[-–—?]+"
    r"|(?i:unk(nown)?|missing|n\.?[adk]\.?|n/[dk]|not (asked|done|known|available|applicable))"
)
_NEARLY_A_NUMBER = re.compile(r"[(<>≤≥~= −-]*\d[\d.,]*\D{0,8}")
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|summe|gesamt)|sum|mean|average|median|s\.?d\.?|count",
    re.IGNORECASE,
)
# What empty date fields become in Excel, Stata, Unix and databases.
_PLACEHOLDER = re.compile(r"1899-12-3[01]|19(00|04|60|70)-01-01")


@dataclass(frozen=True)
class Column:
    """`places` name each cell's file and line, for messages."""

    source: str
    header: str
    cells: Sequence[str]
    places: Sequence[str]
    habits: Habits = field(default_factory=Habits)

    def at(self, rows: Sequence[int]) -> "Column":
        cells, places = [self.cells[row] for row in rows], [self.places[row] for row in rows]
        return replace(self, cells=cells, places=places)

    def about(self, remark: str) -> str:
        return f"{self.source}: {self.header} {remark}"

    def about_cells(self, remarks: Mapping[int, str]) -> list[str]:
        """One note for each of the first few cells, and a count of the rest."""
        rows = sorted(remarks)
        notes = [
            f'{self.places[row]}: {self.header} holds "{self.cells[row][:30]}", {remarks[row]}'
            for row in rows[:_MOST_NOTES]
        ]
        n_more = len(rows) - _MOST_NOTES
        return notes + [self.about(f"has {n_more} more such cells.")] * (n_more > 0)


@dataclass(frozen=True)
class Values:
    """Each row's value as text, with numbers as SQL writes them.

    `numbers` are the rows that hold one. `unknown` rows keep a cell that must not be used, such as
    a CPC of 99.
    """

    texts: list[str | None]
    notes: list[str]
    numbers: set[int] = field(default_factory=set)
    unknown: set[int] = field(default_factory=set)


def without_summaries(sheet: Sheet, id_key: str) -> Sheet:
    """Leave out the rows that are called Total, Mean or the like."""
    rows, lines, notes = [], [], list(sheet.notes)
    for line, (place, row) in zip(sheet.lines, sheet.numbered(), strict=True):
        if _SUMMARY.fullmatch(row[id_key].rstrip(": ")):
            notes.append(f'{place}: "{row[id_key]}" is no person, and its row was left out.')
        else:
            rows.append(row)
            lines.append(line)
    return replace(sheet, rows=rows, lines=lines, notes=notes)


def columns_of(sheet: Sheet) -> dict[str, Column]:
    places = [place for place, _ in sheet.numbered()]
    habits = Habits.of((cell for row in sheet.rows for cell in row.values()), sheet.delimiter)
    return {
        key: Column(sheet.path.name, header, [row[key] for row in sheet.rows], places, habits)
        for key, header in sheet.headers.items()
    }


def is_blank(cell: str) -> bool:
    return is_missing(cell) or bool(_POINT.fullmatch(cell))


def read_ids(column: Column, prefix: str) -> list[str]:
    """SPSS and pandas write the id 1 as 1,00 and 1.0."""
    for place, cell in zip(column.places, column.cells, strict=True):
        if is_error(cell) or re.fullmatch(r"\d[.,]\d+E\+\d+", cell):
            raise MendableError(
                f'{place}: {column.header} holds "{cell}", so the spreadsheet has lost this id. '
                "Type it in again, as text."
            )
    given = [cell for cell in column.cells if not is_blank(cell)]
    if all(re.fullmatch(r"\d+[.,](00?|0{4,})", cell) for cell in given):
        return [re.sub(r"[.,]0+$", "", cell) for cell in column.cells]
    return [strip_prefix(cell, prefix) for cell in column.cells]


def read_values(column: Column, name: str = "") -> Values:
    """Read a column of numbers or of words. A `name` that it was given tells its scale."""
    scale = scales.scale_of(name or column_key(column.header))
    cells, unit = without_unit([scales.bare_score(c) if scale else c for c in column.cells])
    found = read_numbers(cells, column.habits)
    remarks = {row: f"{why} It was left empty." for row, why in unusable(cells).items()}
    # "none" is a real answer in a column such as sedation.
    given = {
        row: cell.replace("\xa0", " ")
        for row, cell in enumerate(column.cells)
        if row not in remarks and (not is_blank(cell) or cell.lower() == "none")
    }
    words = given.keys() - found.plain.keys() - set(found.unsettled)
    codes = {row for row in words if _NO_ANSWER.fullmatch(cells[row])}
    gaps = {row for row in words if _NO_NUMBER.fullmatch(cells[row])} - codes
    words -= codes | gaps
    n_prose = sum(not _NEARLY_A_NUMBER.fullmatch(cells[row]) for row in words)
    if len(found.plain) + len(found.unsettled) >= max(1, n_prose):
        codes |= gaps
        given |= found.plain
        remarks |= dict.fromkeys(words, "which is no plain number. It was kept as text.")
    else:
        found, unit = Numbers({}, []), None
    remarks |= dict.fromkeys(codes, "which marks a missing value. It counts as unknown.")
    no_values, doubts = _missing_numbers(found.plain, scale)
    remarks |= no_values | doubts
    notes = column.about_cells(remarks) + [column.about(f"was read in {unit}.")] * bool(unit)
    if found.remark:
        way_out = "They count as unknown. Write" if found.unsettled else "If that is wrong, write"
        advice = f"{way_out} them as 1200 or 1.2, with no mark between thousands."
        notes.append(column.about(f"{found.remark} {advice}"))
    return Values(
        [given.get(row) for row in range(len(cells))],
        notes,
        found.plain.keys() - no_values.keys(),
        {*codes, *no_values, *found.unsettled},
    )


def unusable(cells: Iterable[str]) -> dict[int, str]:
    """The rows that hold a spreadsheet's error, each with what to say about it."""
    return {
        row: _UNCOMPUTED if cell == UNCOMPUTED else "which is a spreadsheet's error."
        for row, cell in enumerate(cells)
        if is_error(cell)
    }


def _missing_numbers(
    plain: Mapping[int, str], scale: scales.Scale | None
) -> tuple[dict[int, str], dict[int, str]]:
    """Return remarks on the rows whose numbers are no values, and on those that may be none."""
    numbers = {row: float(text) for row, text in plain.items()}
    if scale and scale.is_certain:
        sure, doubtful = scales.off_scale(list(numbers.values()), scale)
        why = why_doubted = f"which is outside its scale of {scale.lowest} to {scale.highest}."
    else:
        sure, doubtful = scales.outlying_codes(list(numbers.values()), scale)
        why, why_doubted = "which marks a missing value.", "which may mark a missing value."
    return (
        {row: f"{why} It counts as unknown." for row, each in numbers.items() if each in sure},
        {row: f"{why_doubted} It was kept." for row, each in numbers.items() if each in doubtful},
    )


def read_moments(
    column: Column, order: str | None
) -> tuple[list[date | datetime | None], list[str], dict[int, str]]:
    """Return each row's date or time, what was assumed, and why some rows could not be read.

    Dates whose order of day and month is open raise an error, since any of them may be wrong.
    """
    if hint := re.search(r"(dd?)[./-]mm?[./-]y|mm?[./-]dd?[./-]y", column.header.lower()):
        order = order or ("dmy" if hint[1] else "mdy")
    order = order or order_of(column.cells)
    numbers = read_numbers(column.cells, column.habits).plain
    counts = {row: float(text) for row, text in numbers.items()}
    origin, notes = origin_of(counts.values()), list[str]()
    moments: list[date | datetime | None] = [None] * len(column.cells)
    faults = unusable(column.cells)
    for row, (place, cell) in enumerate(zip(column.places, column.cells, strict=True)):
        if is_blank(cell) or row in faults:
            continue
        if origin and row in counts and (moment := from_day_count(counts[row], origin)):
            notes = notes or [
                column.about(
                    f"holds counts of days. They were read as {origin.programs} would, so "
                    f'"{cell}" is {moment:%Y-%m-%d}. If that is wrong, export them as dates.'
                )
            ]
            moments[row] = moment
            continue
        try:
            moment = parse_moment(cell, place, order)
        except AmbiguousDateError:
            raise
        except MendableError:
            faults[row] = "which is not a date that can be read, such as 2026-03-25 14:30."
        else:
            if _PLACEHOLDER.match(moment.isoformat()):
                faults[row] = "which is what an empty date becomes in some programs."
            else:
                moments[row] = moment
    return moments, notes, faults


def clock_changes(column: Column, moments: Sequence[date | None], zone: tzinfo) -> list[str]:
    """Notes on the times that a change of the clocks repeated or skipped."""
    remark = "when the clocks changed, so it may be an hour out. Add its offset, such as +01:00."
    return column.about_cells(
        {
            row: remark
            for row, moment in enumerate(moments)
            if isinstance(moment, datetime)
            and not moment.tzinfo
            and zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1))
        }
    )
