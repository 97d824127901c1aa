"""Understand a column's cells as people type them. Each reader raises for one that it cannot."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import tzinfo
from pathlib import Path

from userfiles.moments import from_serial, order_of, parse_moment, to_instant
from userfiles.sheets import column_key, read_text
from warehouse.errors import WarehouseError

Reader = Callable[[str, str], str]

_YEARS = {"m": 1 / 12, "w": 7 / 365.25, "d": 1 / 365.25}
# BIDS writes 89+ for the oldest, so that their age cannot identify them.
_AGE = re.compile(
    r"[>≥]?=? ?(\d{1,5}(?:\.\d*|,\d\d?)?) ?\+? ?"
    r"(y(?:rs?|ears?|/?o)?(?: old)?|ans?|jahre|m(?:o|onths?)|w(?:ks?|eeks?)|d(?:ays?)?)?\.?",
    re.IGNORECASE | re.ASCII,
)
_OLDEST = 125
_COMMA_NUMBER = re.compile(r"-?\d+(,\d\d?)?")


def age_unit(header: str, table: Path) -> str:
    """`Age (on day of injury)` is in years."""
    said = f"{header} {_stated_unit(table)}".lower().strip()
    named = re.search(r"(year|(?<!birth)(?:month|week|day))(s|[)\]]|$)", said)
    return f"{named[1]}s" if named else "years"


def ages(column_unit: str) -> Reader:
    def read(cell: str, place: str) -> str:
        if found := _AGE.fullmatch(cell):
            unit = (found[2] or column_unit).lower()[0]
            years = float(found[1].replace(",", ".")) * _YEARS.get(unit, 1)
            if years <= _OLDEST:
                return f"{years:.4g}" if unit in _YEARS else found[1].replace(",", ".")
        raise WarehouseError(f'{place}: "{cell[:30]}" is not an age.')

    return read


def _stated_unit(table: Path) -> str:
    """The unit of age, from the JSON file that BIDS keeps beside a table."""
    try:
        columns = json.loads(read_text(table.with_suffix(".json")))
        return next(str(own["Units"]) for name, own in columns.items() if column_key(name) == "age")
    except (WarehouseError, ValueError, LookupError, TypeError, AttributeError, StopIteration):
        return ""


def instants(header: str, cells: Sequence[str], zone: tzinfo, order: str | None) -> Reader:
    if hint := re.search(r"(dd?)[./-]mm?[./-]y|mm?[./-]dd?[./-]y", header.lower()):
        order = order or ("dmy" if hint[1] else "mdy")
    order = order or order_of(cells)
    return lambda cell, place: to_instant(
        parse_moment(from_serial(cell), place, order), zone
    ).isoformat()


def categories(cells: Sequence[str]) -> Reader:
    """`Patient` and `patient` are one group, spelt as most spell it."""
    spellings = sorted(Counter(cells).items(), key=lambda each: (each[1], each[0]))
    usual = {cell.casefold(): cell for cell, _ in spellings}
    return lambda cell, _: usual[cell.casefold()]


def values(key: str, cells: Sequence[str]) -> Reader:
    """Read `CPC 3` under cpc as 3, and a column's decimal commas as points."""
    scale = re.compile(rf"{re.escape(key.partition('_')[0])}[ :=-]*(?=\d+$)", re.IGNORECASE)
    has_commas = all(map(_COMMA_NUMBER.fullmatch, cells))

    def read(cell: str, _: str) -> str:
        found = scale.match(cell) if key.startswith(("cpc", "gos", "mrs", "gcs")) else None
        return cell[found.end() :] if found else cell.replace(",", ".") if has_commas else cell

    return read
