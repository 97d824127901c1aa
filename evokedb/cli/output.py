"""Results go to standard output; progress and warnings go to standard error."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from warehouse.errors import WarehouseError
from warehouse.querying import export

if TYPE_CHECKING:
    import polars as pl

TEXT_FORMATS = ("table", "csv", "json")
_MIN_WRAP = 30
_MAX_LIST_ITEMS = 8


def printable(text: str) -> str:
    """Keep a file's control characters away from the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)


def table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Lay out rows in columns. Nothing is cut; on a terminal, the last column wraps."""
    cells = [list(map(printable, headers)), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_numeric = [any(type(row[i]) in (int, float) for row in rows) for i in range(len(widths))]
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    if sys.stdout.isatty() and (room := shutil.get_terminal_size().columns - indent) >= _MIN_WRAP:
        widths[-1] = min(widths[-1], room)
    cells.insert(1, ["-" * width for width in widths])
    lines = []
    for row in cells:
        if len(row[-1]) > widths[-1]:
            row[-1] = f"\n{' ' * indent}".join(textwrap.wrap(row[-1], widths[-1]))
        aligned = (
            c.rjust(w) if right else c.ljust(w)
            for c, w, right in zip(row, widths, is_numeric, strict=True)
        )
        lines.append("  ".join(aligned).rstrip())
    return "\n".join(lines)


def _cell(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, float):
        return f"{value:.3f}" if value == 0 or 0.01 <= abs(value) < 1e15 else f"{value:.3g}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, list):
        more = f", and {len(value) - _MAX_LIST_ITEMS} more" if len(value) > _MAX_LIST_ITEMS else ""
        return f"[{', '.join(map(_cell, value[:_MAX_LIST_ITEMS]))}{more}]"
    return printable(str(value)).replace("\n", " ")


def choose_format(file_format: str | None, out: Path | None) -> str:
    if file_format == "parquet" and out is None and sys.stdout.isatty():
        raise WarehouseError("Parquet is not for a terminal. Give --out FILE.")
    return file_format or (export.format_of(out) if out else "table")


def show(frame: "pl.DataFrame", file_format: str | None = None, out: Path | None = None) -> None:
    file_format = choose_format(file_format, out)
    if file_format in TEXT_FORMATS:
        show_rows(frame.columns, frame.rows(), file_format, out)
    else:
        _emit(export.encode(frame, file_format), out)


def show_rows(
    names: Sequence[str], rows: Sequence[Sequence[Any]], file_format: str, out: Path | None
) -> None:
    if file_format == "table":
        _emit(f"{table(names, rows)}\n".encode(), out)
    else:
        _emit(export.encode_rows(names, rows, file_format), out)


def _emit(content: bytes, out: Path | None) -> None:
    if out:
        export.save(out, content)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). The bar appears only once there is work."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    bar = Progress(
        f"{label:<10}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
    )
    task = bar.add_task(label)

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
