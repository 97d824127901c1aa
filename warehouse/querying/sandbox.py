"""Run SQL from someone who may not touch the machine."""

import json
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from warehouse.connection import Connection, Parameters, Relation, explained, lock_down, reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.querying.query import to_frame

# Others read files, show paths or change settings, even inside a SELECT.
_TABLE_FUNCTIONS = {"unnest", "range", "generate_series", "json_each", "json_tree"}
_BARRED_NAMES = ("duckdb_", "pragma_", "pg_", "current_setting", "getenv", "write_log", "sleep")
_MAX_SQL_CHARACTERS = 100_000


@dataclass(frozen=True)
class Limits:
    seconds: float = 10
    rows: int = 100_000
    memory_mb: int = 1024
    result_mb: int = 128


@dataclass(frozen=True)
class Result:
    frame: pl.DataFrame
    is_truncated: bool


def run_untrusted(layout: Layout, sql: str, parameters: Parameters, limits: Limits) -> Result:
    if len(sql) > _MAX_SQL_CHARACTERS:
        raise WarehouseError(f"The SQL is over the limit of {_MAX_SQL_CHARACTERS:,} characters.")
    with (
        reading(layout, memory_limit=f"{limits.memory_mb}MB", threads=2) as connection,
        explained(),
    ):
        connection.execute(f"set max_execution_time = {round(1000 * limits.seconds)}")
        lock_down(connection)
        check_select(connection, sql)
        # The setting above does not cover the time spent streaming the result.
        timer = threading.Timer(limits.seconds, connection.interrupt)
        timer.start()
        try:
            return _fetch(connection.sql(sql, params=parameters), limits)
        except (OSError, pa.ArrowException, duckdb.InterruptException) as error:
            if isinstance(error, duckdb.InterruptException) or "INTERRUPT" in str(error):
                raise WarehouseError(
                    f"The query was stopped at the limit of {limits.seconds:g} s. Narrow it, or "
                    "start `evokedb serve` with a larger --max-seconds."
                ) from error
            raise WarehouseError(str(error)) from error
        finally:
            timer.cancel()


def check_select(connection: Connection, sql: str) -> None:
    """Refuse all but one SELECT over the warehouse's own tables."""
    (serialized,) = connection.execute("select json_serialize_sql(?)", [sql]).fetchall()[0]
    try:
        tree = json.loads(serialized)
    except RecursionError:
        raise WarehouseError("The SQL is nested too deeply.") from None
    if tree.get("error_type") == "parser":
        raise WarehouseError(f"Parser Error: {tree['error_message']}")
    if tree["error"] or len(tree["statements"]) != 1:
        hint = " A PIVOT must list its values with IN." * ("pivot" in sql.lower())
        raise WarehouseError(f"Only one SELECT statement is allowed.{hint}")
    for node in _nodes(tree):
        if node.get("type") == "TABLE_FUNCTION":
            name = str(node["function"].get("function_name")).lower()
            if name not in _TABLE_FUNCTIONS:
                raise WarehouseError(f"{name} is not allowed: only the warehouse's tables are.")
        name = str(node.get("function_name") or node.get("table_name")).lower()
        if name.startswith(_BARRED_NAMES):
            raise WarehouseError(f"{name} is not allowed: see column_catalog for the schema.")


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending += node.values()
        elif isinstance(node, list):
            pending += node


def _fetch(result: Relation, limits: Limits) -> Result:
    reader = result.to_arrow_reader(2048)
    batches, n_rows, n_bytes, is_truncated = [], 0, 0, False
    for batch in reader:
        n_bytes += batch.nbytes
        if n_bytes > limits.result_mb * 1e6:
            is_truncated = True
            break
        batches.append(batch.slice(0, limits.rows - n_rows))
        n_rows += batch.num_rows
        if n_rows > limits.rows:
            is_truncated = True
            break
    return Result(to_frame(pa.Table.from_batches(batches, reader.schema)), is_truncated)
