"""Read tables and text as people save them. Every cell stays text."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from userfiles import merged
from userfiles.errors import MendableError
from userfiles.workbooks import Tab, is_workbook, read_tabs

# In order of preference: beside any other of these, a Patient column holds names.
ID_COLUMNS = (
    "subject_id", "participant_id", "patient_id", "study_id", "record_id", "subject", "participant",
    "id", "patient",
)  # fmt: skip
UNREADABLE = "\ufffd"
_EXACT_COLUMNS = {*ID_COLUMNS, "session_id", "redcap_event_name", "file", "group"}
_EXACT_COLUMNS |= {"value", "trial_type"}
MAX_BYTES = 200_000_000
MAX_CELL_CHARACTERS = 1_000_000
_MAX_TITLE_LINES = 30
_MISSING = {"", "n/a", "na", "nan", "null", "none", "#n/a"}
_BIDS_TABLE = re.compile(r"(.*_)?(events|channels|electrodes|scans|sessions|participants)\.tsv")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STATISTICS_FILES = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".rds")

HeaderTest = Callable[[set[str]], bool]
Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """`rows` map each column's key to its cell; `lines` number them as an editor would.

    `notes` say what the file holds that was not read, or that its keeper may not have seen.
    """

    path: Path
    headers: dict[str, str]
    rows: list[dict[str, str]]
    lines: list[int]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def numbered(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield each row with its place, for messages."""
        for line, row in zip(self.lines, self.rows, strict=True):
            yield f"{self.path.name}, line {line}", row


def column_key(header: str) -> str:
    """`Subject ID` and `subject-id` are both `subject_id`."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def strip_prefix(text: str, prefix: str) -> str:
    return re.sub(f"^{prefix}-(?=.)", "", text, flags=re.IGNORECASE)


def id_column(keys: Collection[str]) -> str | None:
    return next((name for name in ID_COLUMNS if name in keys), None)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_error(cell: str) -> bool:
    """Whether a spreadsheet left one of its errors here, such as #DIV/0!."""
    return bool(re.fullmatch(r"#(DIV/0!|[A-ZÄÖÜ¡¿]{3,12}[!?])|Err:\d{3}", cell))


def to_number(cell: str, place: str, column: str) -> float | None:
    """Parse a number with a decimal point or a decimal comma. Grouped digits are refused."""
    if is_missing(cell):
        return None
    plain = cell.replace("−", "-")
    if not re.fullmatch(r"[+-]?(\d{1,18}[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", plain, re.ASCII):
        raise MendableError(f'{place}: expected a plain number in {column}, found "{cell[:30]}".')
    return float(plain.replace(",", "."))


def decode(content: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252; unify line ends."""
    encoding = next((name for mark, name in _BOMS if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        # Western text has lone accents. A run of them is another code page, or broken UTF-8.
        text = re.sub(
            r"[^\0-\x7f]{3,}|[ÂÃ][^\0-\x7f]", UNREADABLE, content.decode("cp1252", "replace")
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise MendableError(f"{path.name} has {size:,} bytes; the limit is {max_bytes:,}.")
        return decode(path.read_bytes())
    except (FileNotFoundError, IsADirectoryError):
        raise MendableError(f"{path}: no such file.") from None


def count_lines(path: Path) -> int:
    """Count without parsing, so that a file far over a limit is refused at once."""
    return len(re.findall(r"\S[^\n]*", read_text(path)))


def read_sheet(
    path: Path,
    is_header: HeaderTest,
    expected: str,
    *,
    may_repeat: HeaderTest = lambda _: False,
    stands_alone: merged.NameTest = lambda *_: False,
) -> Sheet:
    """Read CSV, TSV or a workbook. The header is the first row that passes the test.

    In a header that `may_repeat` names, a second `CPC` becomes `CPC (2)`. A merged heading is put
    before each name under it, unless that name `stands_alone`.
    """
    if path.suffix.lower() in _STATISTICS_FILES:
        raise MendableError(f"{path.name} is a statistics program's own file. Export it as CSV.")
    missing = f"{path.name}: found no header row. Expected {expected}."
    if not is_workbook(path):
        for delimiter, table in _text_tables(path, read_text(path)):
            if found := _find_header(table, is_header):
                return replace(_collect(path, found[1], table, may_repeat), delimiter=delimiter)
        raise MendableError(missing)

    def needs_no_heading(name: str, heading: str) -> bool:
        key = column_key(name)
        return key in _EXACT_COLUMNS or is_header({key}) or stands_alone(name, heading)

    tabs = [tab for tab in read_tabs(path) if any(map(any, tab.rows))]
    for tab in (tab for tab in tabs if not tab.is_hidden):
        if sheet := _from_tab(path, tab, is_header, may_repeat, needs_no_heading):
            if others := [each for each in tabs if each is not tab]:
                sheet.notes.append(
                    f'{path.name}: the sheet "{tab.name}" was read, and not {_titles(others)}. '
                    "To use another, save it as a file of its own."
                )
            return sheet
    raise MendableError(f"{missing} Only visible sheets are read, of {_titles(tabs) or 'none'}.")


def _titles(tabs: list[Tab]) -> str:
    return ", ".join(f'"{tab.name}"' + " (hidden)" * tab.is_hidden for tab in tabs)


def _from_tab(
    path: Path,
    tab: Tab,
    is_header: HeaderTest,
    may_repeat: HeaderTest,
    stands_alone: merged.NameTest,
) -> Sheet | None:
    rows = merged.filled(tab)
    banners = merged.banners(tab, rows)
    table = [(index + 1, row) for index, row in enumerate(rows) if index not in banners]
    if not (found := _find_header(iter(table), is_header)):
        return None
    levels = merged.header_rows(tab, rows, found[0] - 1)
    header = merged.joined(rows[levels.start : levels.stop], stands_alone)
    header = merged.without_echoes(tab, header, levels[-1])
    if not is_header(set(map(column_key, header))):
        return None
    sheet = _collect(path, header, (each for each in table if each[0] > levels.stop), may_repeat)
    lines = {
        "hold only a merged cell, and were left out": {n for n in banners if n > levels[-1]},
        "were read as one header": set(levels if len(levels) > 1 else ()),
        "are hidden, and were read too": tab.hidden_rows & {line - 1 for line in sheet.lines},
    }
    for remark, indices in lines.items():
        if indices:
            numbers = ", ".join(str(index + 1) for index in sorted(indices)[:10])
            more = " and more" * (len(indices) > 10)
            sheet.notes.append(f"{path.name}: these lines {remark}: {numbers}{more}.")
    if hidden := [name for n, name in enumerate(header) if name and n in tab.hidden_columns]:
        sheet.notes.append(
            f"{path.name}: these columns are hidden, and were read too: {', '.join(hidden)}."
        )
    return sheet


def has_header(path: Path, is_header: HeaderTest) -> bool:
    """Recognise a text table from its first bytes."""
    with path.open("rb") as file:
        head = decode(file.read(8192)).encode("ascii", "ignore").decode().replace("\0", "")
    return any(_find_header(table, is_header) for _, table in _text_tables(path, head))


def _find_header(table: Rows, is_header: HeaderTest) -> tuple[int, list[str]] | None:
    """Of the first rows, take the one that passes. A wrong delimiter leaves nothing that does."""
    try:
        for _, (line, cells) in zip(range(_MAX_TITLE_LINES), table, strict=False):
            if is_header(set(map(column_key, cells))):
                return line, cells
    except MendableError:
        return None
    return None


def _text_tables(path: Path, text: str) -> Iterator[tuple[str, Rows]]:
    """Split the text by each delimiter in turn."""

    def rows(delimiter: str) -> Rows:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        last_line = 0
        try:
            for cells in reader:
                if reader.line_num - last_line > 50:
                    raise csv.Error("a quotation mark is never closed")
                yield last_line + 1, [cell.rstrip("\0").strip() for cell in cells]
                last_line = reader.line_num
        except csv.Error as error:
            raise MendableError(
                f"{path.name}, line {last_line + 1}: {error}. Mend that row."
            ) from None

    def single_lines(delimiter: str) -> Rows:
        for number, line in enumerate(text.split("\n"), start=1):
            try:
                cells = next(
                    csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
                )
            except csv.Error:
                cells = line.split(delimiter)
            yield number, [cell.rstrip("\0").strip() for cell in cells]

    csv.field_size_limit(MAX_CELL_CHARACTERS)
    if _BIDS_TABLE.fullmatch(path.name):
        # No cell of these spans lines, so a stray quotation mark must not swallow the rows below.
        return ((each, single_lines(each)) for each in "\t,;|")
    delimiters = "\t,;|" if path.suffix.lower() == ".tsv" else ",;\t|"
    return ((each, rows(each)) for each in delimiters)


def _numbered(header: list[str]) -> list[str]:
    names, taken = [], set[str]()
    for name in header:
        options = (f"{name} ({n})" if n > 1 else name for n in count(1))
        names.append(next(each for each in options if column_key(each) not in taken))
        taken |= {column_key(names[-1])} - {""}
    return names


def _collect(path: Path, header: list[str], table: Rows, may_repeat: HeaderTest) -> Sheet:
    names = _numbered(header) if may_repeat(set(map(column_key, header))) else header
    keys = [column_key(name) for name in names]
    if repeated := {key for key in keys if key and keys.count(key) > 1}:
        raise MendableError(f'{path.name} has two columns named "{min(repeated)}". Rename one.')
    rows, lines, exact = [], [], _EXACT_COLUMNS.intersection(keys)
    unnamed, with_values = [n for n, key in enumerate(keys) if not key], set[int]()
    for line, cells in table:
        is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or cells == header or is_comment:
            continue
        if any(cells[len(keys) :]):
            raise MendableError(
                f"{path.name}, line {line}: {len(cells)} cells under {len(keys)} columns. "
                "Quote any cell that holds the delimiter."
            )
        padded = cells + [""] * len(keys)
        rows.append({key: cell for key, cell in zip(keys, padded, strict=False) if key})
        lines.append(line)
        with_values.update(n for n in unnamed if padded[n] not in ("", padded[n - 1]))
        if any(UNREADABLE in rows[-1][key] for key in exact):
            raise MendableError(
                f"{path.name}, line {line}: unknown text encoding. Save it as UTF-8."
            )
    notes = [
        f"{path.name}: column {n + 1} has values but no header, and was left out."
        for n in sorted(with_values)
    ]
    headers = {key: name for key, name in zip(keys, names, strict=True) if key}
    return Sheet(path, headers, rows, lines, notes=notes)
