"""Write a result as CSV, JSON, Parquet or Arrow."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from warehouse.errors import WarehouseError, writing

if TYPE_CHECKING:
    import polars as pl

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "arrow": "application/vnd.apache.arrow.stream",
}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def encode(frame: "pl.DataFrame", file_format: str) -> bytes:
    import polars as pl

    buffer = io.BytesIO()
    if file_format == "parquet":
        frame.write_parquet(buffer)
    elif file_format == "arrow":
        frame.write_ipc_stream(buffer, compat_level=pl.CompatLevel.oldest())
    else:
        return encode_rows(frame.columns, frame.rows(), file_format)
    return buffer.getvalue()


def encode_rows(names: Sequence[str], rows: Sequence[Sequence[Any]], file_format: str) -> bytes:
    """Write JSON or CSV without Polars, which takes longer to import than most queries to run."""
    if file_format == "json":
        keys = distinct(names)
        objects = [dict(zip(keys, map(_plain, row), strict=True)) for row in rows]
        return json.dumps(objects, ensure_ascii=False).encode() + b"\n"
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in [names, *rows])
    return text.getvalue().encode()


def distinct(names: Sequence[str]) -> list[str]:
    """Rename repeated columns, as a join gives them, so that none is lost."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "_1"
        seen[name] = None
    return list(seen)


def format_of(path: Path) -> str:
    if (suffix := path.suffix.lower().lstrip(".")) not in MEDIA_TYPES:
        raise WarehouseError(
            f"{path.name}: expected a name that ends in .{', .'.join(MEDIA_TYPES)}."
        )
    return suffix


def save(path: Path, content: bytes) -> None:
    """Write a user's file whole, so that a failure never leaves half of one."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a pipe or a device
        return
    if path.suffix == ".duckdb":
        raise WarehouseError(f"{path} is a database's name. Write the result elsewhere.")
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    """Make a value fit for strict JSON, which has no NaN, dates or decimals."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def _cell(value: Any) -> Any:
    """Flatten lists to JSON, and put an apostrophe before text that would run as a formula."""
    value = _plain(value)
    if isinstance(value, list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    is_formula = _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    # The writer does not quote a lone carriage return, which would start a row of its own.
    return "'" * bool(is_formula) + re.sub("\r\n?", "\n", value)
