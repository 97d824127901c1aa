"""Understand the columns that describe a person: age, group, sex and the time of the injury."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

from userfiles.columns import (
    Column,
    Values,
    clock_changes,
    is_blank,
    read_moments,
    read_values,
    unusable,
)
from userfiles.moments import parse_clock, time_zone, to_instant
from userfiles.numbers import read_numbers
from userfiles.sheets import column_key, read_text
from warehouse.errors import WarehouseError, counted

_YEARS = {"m": 1 / 12, "w": 7 / 365.25, "d": 1 / 365.25}
# BIDS writes 89+ for the oldest, so that their age cannot identify them.
_AGE = re.compile(
    r"[>≥]?=? ?(\d[\d.,]*) ?\+? ?"
    r"(y(?:rs?|ears?|/?o)?(?: old)?|ans?|jahre|m(?:o|onths?)|w(?:ks?|eeks?)|d(?:ays?)?)?\.?",
    re.IGNORECASE | re.ASCII,
)
_OLDEST = 125


def values(column: Column, name: str = "") -> Values:
    """SPSS writes every number with decimals, so 1,00 is stored as 1."""
    read = read_values(column, name)
    whole = {row: re.sub(r"\.0+$", "", str(read.texts[row])) for row in read.numbers}
    return replace(read, texts=[whole.get(row, text) for row, text in enumerate(read.texts)])


def categories(column: Column) -> Values:
    """`Patient`, `patient` and `patient.` are one group, spelt as most spell it."""
    read = values(column)
    counts = Counter(filter(None, read.texts))
    keys = {text: unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in counts}
    ranked = sorted(counts, key=lambda t: (t.casefold() == keys[t], counts[t], t))
    usual = {keys[text]: text for text in ranked}
    return replace(read, texts=[text and usual[keys[text]] for text in read.texts])


def ages(column: Column, table: Path) -> Values:
    column_unit, remarks = _age_unit(column.header, table), unusable(column.cells)
    parts = [_AGE.fullmatch(cell) for cell in column.cells]
    # A whole cell is passed on as it is, since it may be a workbook's stored number.
    bare = [
        (cell if found[1] == cell else found[1]) if found else ""
        for cell, found in zip(column.cells, parts, strict=True)
    ]
    numbers = read_numbers(bare, column.habits).plain
    texts: list[str | None] = [None] * len(parts)
    for row, found in enumerate(parts):
        if found and row in numbers:
            unit = (found[2] or column_unit).lower()[0]
            if (years := float(numbers[row]) * _YEARS.get(unit, 1)) <= _OLDEST:
                texts[row] = f"{years:.4g}" if unit in _YEARS else f"{years:.15g}"
        if texts[row] is None and not is_blank(column.cells[row]):
            remarks.setdefault(row, "which is not an age.")
    remarks = {row: f"{why} It was left empty." for row, why in remarks.items()}
    for row, cell in enumerate(column.cells):
        if texts[row] and re.search(r"[>≥+]", cell):
            remarks[row] = f"which is only a lower limit. It was stored as {texts[row]}."
    converted = column.about(f"was read in {column_unit}, and stored in years.")
    return Values(texts, column.about_cells(remarks) + [converted] * (column_unit != "years"))


def _age_unit(header: str, table: Path) -> str:
    """`Age (on day of injury)` is in years."""
    said = f"{header} {_stated_unit(table)}".lower().strip()
    named = re.search(r"(year|(?<!birth)(?:month|week|day))(s|[)\]]|$)", said)
    return f"{named[1]}s" if named else "years"


def _stated_unit(table: Path) -> str:
    """The unit of age, from the JSON file that BIDS keeps beside a table."""
    try:
        columns = json.loads(read_text(table.with_suffix(".json")))
        return next(str(own["Units"]) for name, own in columns.items() if column_key(name) == "age")
    except (WarehouseError, ValueError, LookupError, TypeError, AttributeError, StopIteration):
        return ""


def holds_clocks(column: Column) -> bool:
    given = [cell for cell in column.cells if not is_blank(cell)]
    n_clocks = sum(parse_clock(cell) is not None for cell in given)
    return n_clocks > 0 and ("date" not in column.header.lower() or n_clocks == len(given))


def moments(days: Column, clocks: Column | None, zone: str | None, order: str | None) -> Values:
    """Read dates or times, with their `clocks` if those have a column of their own.

    A date stays a date, so that it can be told from midnight. `instants` finishes the work.
    """
    read, notes, faults = read_moments(days, order)
    notes += days.about_cells({row: f"{why} It was left empty." for row, why in faults.items()})
    if clocks:
        notes += _add_clocks(read, clocks)
    notes += clock_changes(days, read, local := time_zone(zone))
    if not zone and any(each and not getattr(each, "tzinfo", None) for each in read):
        remark = (
            "gives no time zone, and was read as UTC. If it is local time, import it with "
            "--timezone, or a training set may use EEG from after its cut-off."
        )
        notes.append(days.about(remark))
    # In one zone, equal instants have equal text, and their day is the local one.
    in_zone = [
        to_instant(each, local).astimezone(local) if isinstance(each, datetime) else each
        for each in read
    ]
    return Values([each.isoformat() if each else None for each in in_zone], notes)


def _add_clocks(days: list[date | datetime | None], clocks: Column) -> list[str]:
    remarks = {}
    for row, (day, cell) in enumerate(zip(days, clocks.cells, strict=True)):
        if day is None or is_blank(cell):
            continue
        own = day.time() if isinstance(day, datetime) else time()
        if (clock := parse_clock(cell)) is None:
            days[row], remarks[row] = None, "which is not a time of day such as 14:30."
        elif own not in (time(), clock):
            days[row], remarks[row] = None, f"but its date's column says {own}."
        else:
            days[row] = datetime.combine(day, clock, clock.tzinfo or getattr(day, "tzinfo", None))
    return clocks.about_cells({r: f"{why} Its date was left empty." for r, why in remarks.items()})


def instants(column: Column, read: Values, zone: str | None) -> Values:
    """Turn what `moments` gave into instants in UTC."""
    texts = [
        text and to_instant(datetime.fromisoformat(text), time_zone(zone)).isoformat()
        for text in read.texts
    ]
    n_days = sum("T" not in text for text in read.texts if text)
    remark = (
        f"has {counted(n_days, 'date')} with no time. Such a date counts from midnight, so hours "
        "since the injury can be up to 24 too many."
    )
    return Values(texts, read.notes + [column.about(remark)] * bool(n_days))


def merged(columns: Sequence[Column], reads: Sequence[Values]) -> Values:
    """Make one column of several. A row in which they clash is left empty, and reported."""
    if len(reads) == 1:
        return reads[0]
    texts: list[str | None] = []
    unknown, clashes = set(), {}
    for row in range(len(columns[0].cells)):
        given = [read.texts[row] for read in reads]
        usable = {t for t, read in zip(given, reads, strict=True) if t and row not in read.unknown}
        # A date agrees with any time on that day.
        usable -= {text[:10] for text in usable if re.match(r"\d{4}-\d\d-\d\dT", text)}
        if len(usable) > 1:
            clashes[row] = usable
        elif not usable and any(given):
            unknown.add(row)
        texts.append(None if row in clashes else min(usable or filter(None, given), default=None))
    notes = [note for read in reads for note in read.notes]
    if clashes:
        headers = " and ".join(column.header for column in columns)
        notes.append(
            f"{columns[0].places[min(clashes)]}: {headers} disagree here, and in "
            f"{counted(len(clashes), 'row')} in all. Those were left empty: "
            "mend them, or --skip a column."
        )
    return Values(texts, notes, unknown=unknown)
