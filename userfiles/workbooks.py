"""The cells of a spreadsheet as text, as the sheet shows them."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from userfiles.errors import MendableError

UNCOMPUTED = "#UNCOMPUTED!"
_OLE, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
# Such as 000 or "P"00, which turn the number 7 into the id 007 or P07.
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0+)')
_MAX_CELLS = 5_000_000
_HIDDEN = ("collapse", "filter")


class StoredMidnight(str):
    """A date whose cell also shows the clock, as 00:00."""


class StoredNumber(str):
    """A cell that a workbook holds as a number, so its point is surely a decimal point."""


class Span(NamedTuple):
    """Merged cells. Rows and columns count from 0."""

    rows: range
    columns: range


@dataclass
class Tab:
    """One sheet of a workbook. Of merged cells, only the first has the value."""

    name: str
    is_hidden: bool
    rows: list[list[str]] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


def is_workbook(path: Path) -> bool:
    """Hospital systems also give the suffix .xls to plain text."""
    if path.suffix.lower() == ".xls" and path.is_file():
        with path.open("rb") as file:
            return file.read(4) in (_OLE, _ZIP)
    return path.suffix.lower() in (".xlsx", ".xlsm", ".ods")


def read_tabs(path: Path) -> list[Tab]:
    if not path.is_file():
        raise MendableError(f"{path}: no such file.")
    content = path.read_bytes()
    try:
        if content.startswith(_OLE):
            return list(_xls(content))
        with ZipFile(io.BytesIO(content)) as parts, warnings.catch_warnings(action="ignore"):
            if "content.xml" in parts.namelist():
                return list(_ods(parts.read("content.xml")))
            return list(_xlsx(content, parts))
    except Exception as error:  # the readers meet a damaged file with errors of every kind
        raise MendableError(f"{path} cannot be read as a workbook. Save it as CSV.") from error


def _shown(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime):
        text = (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        # A workbook holds a clock as a time on its day 0, and a date as that day's midnight.
        if value < datetime(1900, 1, 1):
            return text[11:]
        day = text.removesuffix(" 00:00:00")
        return StoredMidnight(day) if day != text and ":" in number_format else day
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if re.search(r"[0#] ?%", number_format):
        return StoredNumber(f"{100 * value:.12g}%")
    if value != int(value):
        return StoredNumber(f"{value:.15g}")
    padded = _PADDED.fullmatch(number_format)
    prefix, width = (re.sub(r'["\\]', "", padded[1]), len(padded[2])) if padded else ("", 1)
    return f"{prefix}{int(value):0{width}}"


def _xlsx(content: bytes, parts: ZipFile) -> Iterator[Tab]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    as_typed = openpyxl.load_workbook(io.BytesIO(content))
    # Programs that cannot compute formulas store nothing, or store 0 and ask Excel to compute.
    asks_to_compute = any(
        re.search(rb'fullCalcOnLoad="(1|true)"', parts.read(name))
        for name in parts.namelist()
        if name.endswith("workbook.xml")
    )
    for sheet in book.worksheets:
        tab = Tab(sheet.title, sheet.sheet_state != "visible")
        tab.rows = [[_shown(c.value, c.number_format) for c in row] for row in sheet.iter_rows()]
        typed = (cell for row in as_typed[sheet.title].iter_rows() for cell in row)
        results = [sheet[cell.coordinate] for cell in typed if cell.data_type == "f"]
        are_stand_ins = asks_to_compute and not any(cell.value for cell in results)
        for cell in results:
            if cell.data_type == "n" and (cell.value is None or are_stand_ins):
                tab.rows[cell.row - 1][cell.column - 1] = UNCOMPUTED
        tab.merged = [
            Span(range(each.min_row - 1, each.max_row), range(each.min_col - 1, each.max_col))
            for each in sheet.merged_cells.ranges
        ]
        tab.hidden_rows = {n - 1 for n, row in sheet.row_dimensions.items() if row.hidden}
        hidden = (each for each in sheet.column_dimensions.values() if each.hidden)
        tab.hidden_columns = {n for each in hidden for n in range(each.min - 1, each.max)}
        yield tab


def _xls(content: bytes) -> Iterator[Tab]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        number_format = style.format_str if style else ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            # Day 0 of the 1900 system makes `_shown` give a clock.
            moment = xlrd.xldate_as_datetime(cell.value, cell.value >= 1 and book.datemode)
            return _shown(moment, number_format)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return _shown(value, number_format)

    for sheet in book.sheets():
        tab = Tab(sheet.name, sheet.visibility != 0)
        tab.rows = [list(map(shown, row)) for row in sheet.get_rows()]
        for column in range(sheet.ncols):
            # An uncomputed formula is stored as empty text. So is one that gives "", but seldom
            # in every row under a header.
            if sum(bool(row[column]) for row in tab.rows) == 1:
                for row, cell in zip(tab.rows, sheet.col(column), strict=True):
                    if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "":
                        row[column] = UNCOMPUTED
        tab.merged = [Span(range(*each[:2]), range(*each[2:])) for each in sheet.merged_cells]
        tab.hidden_rows = {n for n, row in sheet.rowinfo_map.items() if row.hidden}
        tab.hidden_columns = {n for n, column in sheet.colinfo_map.items() if column.hidden}
        yield tab


def _ods(content: bytes) -> Iterator[Tab]:
    root = ElementTree.fromstring(content)
    for element in root.iter():  # the names that are read here are unique without their namespaces
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: v for name, v in element.attrib.items()}
    hiding = root.iterfind(".//style/table-properties[@display='false']/..")
    hidden_styles = {style.get("name") for style in hiding}
    for table in root.iterfind(".//spreadsheet/table"):
        tab = Tab(table.get("name", ""), table.get("style-name") in hidden_styles)
        for columns, column in _repeats(table.iter("table-column"), "columns"):
            tab.hidden_columns.update(columns if column.get("visibility") in _HIDDEN else ())
        for rows, row in _repeats(table.iter("table-row"), "rows"):
            if cells := _ods_row(row, rows.start, tab.merged):
                if rows.stop * len(cells) > _MAX_CELLS:
                    raise ValueError("too many cells")
                tab.rows += [[] for _ in range(len(tab.rows), rows.start)]
                tab.rows += [list(cells) for _ in rows]
                tab.hidden_rows.update(rows if row.get("visibility") in _HIDDEN else ())
        yield tab


def _repeats(
    elements: Iterator[ElementTree.Element], axis: str
) -> Iterator[tuple[range, ElementTree.Element]]:
    """OpenDocument writes equal neighbours once, with their count."""
    start = 0
    for element in elements:
        stop = start + int(element.get(f"number-{axis}-repeated", 1))
        if stop > _MAX_CELLS:
            raise ValueError("too many cells")
        yield range(start, stop), element
        start = stop


def _ods_row(row: ElementTree.Element, index: int, merged: list[Span]) -> list[str]:
    cells: list[str] = []
    for columns, cell in _repeats(iter(row), "columns"):
        height, width = (int(cell.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if height * width > 1:
            merged.append(Span(range(index, index + height), range(columns[0], columns[0] + width)))
        if text := _ods_cell(cell):
            cells += [""] * (columns.start - len(cells)) + [text] * len(columns)
    return cells


def _ods_cell(cell: ElementTree.Element) -> str:
    for space in cell.iter("s"):
        space.text = " "
    text = "\n".join("".join(line.itertext()) for line in cell.findall("p")).strip()
    kind = cell.get("value-type")
    if kind == "date":
        return _shown(datetime.fromisoformat(cell.attrib["date-value"]), "h:mm" * (":" in text))
    if kind == "time" and (clock := re.match(r"PT(\d+)H(\d+)M(\d+)", cell.attrib["time-value"])):
        return ":".join(part.zfill(2) for part in clock.groups())
    if kind == "boolean":
        return cell.attrib["boolean-value"]
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib["value"])
        is_padded_id = re.fullmatch(rf"([^\W\d]+[-_]?)?0*{value:.0f}", text) and value.is_integer()
        return text if is_padded_id else _shown(value, "0%" * (kind == "percentage"))
    return UNCOMPUTED if cell.get("formula") and not kind and cell.find("p") is None else text
