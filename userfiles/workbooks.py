"""The cells of a spreadsheet as text, as the sheet shows them."""

import re
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from userfiles.errors import MendableError

# Such as 000 or "P"00, which turn the number 7 into the id 007 or P07.
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0+)')


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def workbook_tables(path: Path) -> list[Iterator[tuple[int, list[str]]]]:
    """Return each sheet's rows, with their numbers."""
    if not path.is_file():
        raise MendableError(f"{path}: no such file.")
    try:
        sheets = _plain(path) if path.suffix.lower() in (".xls", ".ods") else _with_formats(path)
    except Exception as error:  # the readers meet a damaged file with errors of every kind
        raise MendableError(f"{path} cannot be read as a workbook. Save it as CSV.") from error
    # Excel has no type for a date without a time of day.
    return [
        enumerate(([c.strip().removesuffix(" 00:00:00") for c in row] for row in rows), start=1)
        for rows in sheets
    ]


def _with_formats(path: Path) -> list[list[list[str]]]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, data_only=True)
        return [[list(map(_shown, row)) for row in sheet.iter_rows()] for sheet in book.worksheets]


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and value == int(value):
        padded = _PADDED.fullmatch(cell.number_format)
        prefix, width = (re.sub(r'["\\]', "", padded[1]), len(padded[2])) if padded else ("", 1)
        return f"{prefix}{int(value):0{width}}"
    return "" if value is None else str(value)


def _plain(path: Path) -> list[list[list[str]]]:
    import fastexcel

    book = fastexcel.read_excel(path)
    frames = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
        for name in book.sheet_names
    )
    return [[[cell or "" for cell in row] for row in frame.rows()] for frame in frames]
