"""Rows to Arrow and Parquet, by their declaration."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.errors import WarehouseError
from warehouse.schema.declare import Column

_TYPES = {
    "varchar": pa.string(),
    "double": pa.float64(),
    "integer": pa.int32(),
    "boolean": pa.bool_(),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "varchar[]": pa.list_(pa.string()),
    "double[]": pa.list_(pa.float64()),
    "float[]": pa.list_(pa.float32()),
}


def arrow_schema(columns: Sequence[Column]) -> pa.Schema:
    return pa.schema([pa.field(column.name, _TYPES[column.type]) for column in columns])


def to_arrow(
    rows: Sequence[Mapping[str, Any]],
    columns: Sequence[Column],
    shared: Mapping[str, Any] | None = None,
) -> pa.Table:
    """Build a table. `shared` values go in every row; what a row lacks, and NaN, become NULL."""
    shared = shared or {}
    if undeclared := set().union(*rows) - {column.name for column in columns}:
        raise KeyError(f"undeclared columns: {sorted(undeclared)}")
    arrays = [
        pa.repeat(pa.scalar(shared[column.name], _TYPES[column.type]), len(rows))
        if column.name in shared
        else _array([row.get(column.name) for row in rows], column)
        for column in columns
    ]
    return pa.Table.from_arrays(arrays, schema=arrow_schema(columns))


def _array(values: list[Any], column: Column) -> pa.Array:
    if column.type == "double":
        return _numbers([math.nan if value is None else value for value in values], column)
    if column.type == "double[]":
        lists: list[Any] = [[] if value is None else value for value in values]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int32)
        is_null = pa.array([value is None for value in values], pa.bool_())
        return pa.ListArray.from_arrays(
            offsets, _numbers(np.concatenate([[], *lists]), column), mask=is_null
        )
    return pa.array(values, _TYPES[column.type])


def _numbers(values: Any, column: Column) -> pa.Array:
    numbers = np.asarray(values, dtype=np.float64)
    if column.decimals is not None:
        # Adding zero turns -0.0 into 0.0, which DuckDB's decimal compression can hold.
        numbers = numbers.round(column.decimals) + 0.0
    return pa.array(numbers, mask=~np.isfinite(numbers))


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    texts = [field.name for field in table.schema if field.type == pa.string()]
    pq.write_table(table, sink, compression="zstd", use_dictionary=texts)
    return bytes(sink.getvalue())


def read_parquet(paths: Sequence[Path], columns: Sequence[Column]) -> pa.Table:
    """Read files into one table. A column that a file lacks is worked out, or else NULL."""
    tables = [arrow_schema(columns).empty_table()]
    for path in paths:
        try:
            own = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        except (OSError, pa.ArrowException) as error:
            raise WarehouseError(
                f"{path} cannot be read as Parquet ({error}). Restore it from a backup, or delete "
                "its version's folder and ingest the recording again."
            ) from error
        for column in columns:
            if column.in_older_files and column.name not in own.column_names:
                values = list(map(column.in_older_files, own.to_pylist()))
                own = own.append_column(column.name, _array(values, column))
        tables.append(own)
    table = pa.concat_tables(tables, promote_options="default")
    return table.select([column.name for column in columns]).combine_chunks()
