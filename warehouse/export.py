"""Write a result as CSV, JSON, Parquet or Arrow."""

import io
import json
import os
from datetime import date, time, timedelta
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from warehouse.errors import WarehouseError

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "arrow": "application/vnd.apache.arrow.stream",
}
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def to_frame(table: pa.Table) -> pl.DataFrame:
    """Convert a result. Polars has no calendar interval, so a month counts as 30 days."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.type == pa.month_day_nano_interval():
            spans = [
                v and timedelta(30 * v.months + v.days, v.nanoseconds / 1e9)
                for v in column.to_pylist()
            ]
            column = pa.array(spans, pa.duration("us"))
        while name in columns:
            name += "_1"
        columns[name] = column
    try:
        return pl.DataFrame(pa.table(columns))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise WarehouseError(
            f"A column's type cannot be returned ({error}). Cast it to varchar."
        ) from None


def encode(frame: pl.DataFrame, file_format: str) -> bytes:
    if file_format == "json":
        return json.dumps(_plain(frame.to_dicts()), ensure_ascii=False).encode() + b"\n"
    buffer = io.BytesIO()
    if file_format == "csv":
        _for_spreadsheets(frame).write_csv(buffer)
    elif file_format == "parquet":
        frame.write_parquet(buffer)
    else:
        frame.write_ipc_stream(buffer, compat_level=pl.CompatLevel.oldest())
    return buffer.getvalue()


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
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    """Make a value fit for strict JSON, which has no NaN, dates or decimals."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def _for_spreadsheets(frame: pl.DataFrame) -> pl.DataFrame:
    """Flatten lists to JSON, and put an apostrophe before text that would run as a formula."""
    columns = []
    for column in frame.iter_columns():
        if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary):
            plain = map(_plain, column.to_list())
            texts = [v if v is None or isinstance(v, str) else json.dumps(v) for v in plain]
            column = pl.Series(column.name, texts, pl.String)
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            column = _defused(column.cast(pl.String))
        columns.append(column.alias(_defused(pl.Series([column.name]))[0]))
    return pl.DataFrame(columns)


def _defused(texts: pl.Series) -> pl.Series:
    is_formula = texts.str.contains(_FORMULA) & ~texts.str.contains(_NUMBER)
    return ("'" + texts).zip_with(is_formula.fill_null(False), texts).alias(texts.name)
