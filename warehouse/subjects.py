"""What is known about people, as an append-only series of imports that rebuilds keep."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from warehouse import store
from warehouse.arrow import read_parquet, to_arrow, to_parquet
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, write_atomically
from warehouse.moments import parse_moment, time_zone, to_instant
from warehouse.schema import SUBJECT_IMPORTS
from warehouse.sheets import (
    ID_COLUMNS,
    Sheet,
    column_key,
    id_column,
    is_missing,
    read_sheet,
    read_text,
    strip_prefix,
    to_number,
)

_SESSION_COLUMNS = ("session_id", "session")
_SYNONYMS = {
    "subject_group": "group",
    "age_years": "age",
    "injury_time": "injury_at",
    "injury_date": "injury_at",
}
_OUTCOME = re.compile(
    r"(^|_)(cpc|gose|outcome|surviv|death|mortality|wlst|withdraw|(gos|mrs|died|dead)(\d|_|$))"
)
_IDENTIFYING = re.compile(
    r"(^|_)(\w*name|initials|dob|birth(date|day)?|mrn|ssn|address|phone|e_?mail|notes?|comments?"
    r"|(hospital|nhs|record)_(number|no|id))(_|$)"
)
_YEARS = {"month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25}
# The row that names the control groups belongs to no subject.
_EVERYONE = ""

Fact = dict[str, Any]


@dataclass(frozen=True)
class Facts:
    rows: list[Fact]
    left_out: list[str]


def read_facts(
    path: Path,
    *,
    outcomes: Iterable[str] = (),
    timezone: str | None = None,
    subject_id: str | None = None,
) -> Facts:
    """Read a table of people. `subject_id` is given for a BIDS sessions.tsv, which lacks it."""
    wanted = _SESSION_COLUMNS if subject_id else ID_COLUMNS
    sheet = read_sheet(path, lambda keys: not keys.isdisjoint(wanted), f"a {wanted[0]} column")
    declared = set(map(column_key, outcomes))
    for name in declared - set(sheet.headers):
        raise WarehouseError(
            f'{path.name} has no column "{name}".{did_you_mean(name, sheet.headers)}'
        )
    who = id_column(sheet.headers)
    visit = next((name for name in _SESSION_COLUMNS if name in sheet.headers), None)
    left_out = [key for key in sheet.headers if _IDENTIFYING.search(key)]
    attributes = [key for key in sheet.headers if key not in (who, visit, *left_out)]

    years_per = _years_per_unit(path)
    facts: dict[tuple[str, str | None, str], Fact] = {}
    for place, row in sheet.numbered():
        subject = subject_id or strip_prefix(row[str(who)], "sub")
        if not subject:
            raise WarehouseError(f"{place}: the {who} is empty. Fill it in, or delete the row.")
        session = None if not visit or is_missing(row[visit]) else strip_prefix(row[visit], "ses")
        for key in attributes:
            attribute = _SYNONYMS.get(key, key)
            value = _value(attribute, row[key], place, timezone)
            fact = {
                "subject_id": subject,
                "session_id": session,
                "attribute": attribute,
                "value": _in_years(value, years_per) if attribute == "age" else value,
                "is_outcome": key in declared or bool(_OUTCOME.search(key)),
            }
            if facts.setdefault((subject, session, attribute), fact) != fact:
                raise _conflict(sheet, place, subject, key)
    return Facts(list(facts.values()), left_out)


def _conflict(sheet: Sheet, place: str, subject: str, key: str) -> WarehouseError:
    return WarehouseError(
        f"{place}: {subject} already has another {sheet.headers[key]}. Keep one row per subject, "
        "or add a session_id column."
    )


def _value(attribute: str, cell: str, place: str, timezone: str | None) -> str | None:
    # "none" is a real answer in a column such as sedation.
    if is_missing(cell) and cell.lower() != "none":
        return None
    if attribute == "injury_at":
        return to_instant(parse_moment(cell, place), time_zone(timezone)).isoformat()
    if attribute == "age" and re.match(r"-\d", cell):
        raise WarehouseError(f'{place}: the age is "{cell}". Give years, or leave it empty.')
    if attribute == "age" and re.fullmatch(r"\d+,\d\d?", cell):
        return str(to_number(cell, place, attribute))
    return cell


def _years_per_unit(table: Path) -> float:
    """The unit of age, from the JSON file that BIDS keeps beside a table."""
    try:
        columns = json.loads(read_text(table.with_suffix(".json")))
        unit = next(each["Units"] for name, each in columns.items() if column_key(name) == "age")
    except (WarehouseError, ValueError, LookupError, TypeError, AttributeError, StopIteration):
        return 1
    return next((years for name, years in _YEARS.items() if name in str(unit).lower()), 1)


def _in_years(age: str | None, years_per_unit: float) -> str | None:
    """BIDS writes 89+ for the oldest, so that their age cannot identify them."""
    found = re.fullmatch(r">?=? ?(\d+\.?\d*) ?\+?", age or "")
    if found and years_per_unit != 1:
        return f"{float(found[1]) * years_per_unit:.4g}"
    return found[1] if found else age


def import_files(layout: Layout) -> list[Path]:
    paths = layout.subjects.glob("import_number=*/facts.parquet")
    return sorted(paths, key=import_number)


def import_number(path: Path) -> int:
    return int(path.parent.name.partition("=")[2])


def record(layout: Layout, facts_by_source: dict[str, list[Fact]], *, is_automatic: bool) -> None:
    """Store the facts that are new or changed as one import."""
    with layout.lock("commit"):
        paths = import_files(layout)
        known = {_key(row): row for row in read_parquet(paths, SUBJECT_IMPORTS).to_pylist()}
        rows: list[Fact] = [
            fact | {"source": source, "is_automatic": is_automatic}
            for source, facts in facts_by_source.items()
            for fact in facts
        ]
        # Two datasets may describe one person. The last word stands, and is stored once.
        rows = list({_key(row): row for row in rows}.values())
        subjects = {row["subject_id"] for row in rows}
        forgotten = {subject for subject in subjects if store.is_forgotten(layout, subject)}
        # A team's latest import must win even if the same file said the same thing before.
        rows = [
            row
            for row in rows
            if row["subject_id"] not in forgotten
            and not (is_automatic and row.items() <= known.get(_key(row), {}).items())
        ]
        if rows:
            number = import_number(paths[-1]) + 1 if paths else 1
            shared = {"imported_at": datetime.now(UTC), "import_number": number}
            target = layout.subjects / f"import_number={number}" / "facts.parquet"
            write_atomically(target, to_parquet(to_arrow(rows, SUBJECT_IMPORTS, shared)))


def _key(row: Fact) -> tuple[Any, ...]:
    return row["source"], row["subject_id"], row["session_id"], row["attribute"]


def mark_controls(layout: Layout, group: str) -> None:
    fact = {"subject_id": _EVERYONE, "session_id": None, "attribute": "control_group"}
    facts = [fact | {"value": group, "is_outcome": False}]
    record(layout, {"evokedb controls": facts}, is_automatic=False)


def erase(layout: Layout, subject_ids: Collection[str]) -> int:
    """Rewrite the imports without some people. The caller holds the commit lock."""
    n_erased = 0
    for path in import_files(layout):
        rows = read_parquet([path], SUBJECT_IMPORTS).to_pylist()
        kept = [row for row in rows if row["subject_id"] not in subject_ids]
        if len(kept) < len(rows):
            write_atomically(path, to_parquet(to_arrow(kept, SUBJECT_IMPORTS)))
            n_erased += len(rows) - len(kept)
    return n_erased
