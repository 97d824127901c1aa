"""Open DuckDB the same careful way everywhere, and run read-only SQL."""

import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from warehouse.errors import WarehouseError
from warehouse.layout import Layout

Connection = duckdb.DuckDBPyConnection
Relation = duckdb.DuckDBPyRelation
Parameters = Sequence[Any] | Mapping[str, Any] | None


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: str) -> str:
    """Quote text for the statements that take no parameters."""
    return "'" + value.replace("'", "''") + "'"


def new_connection(**settings: Any) -> Connection:
    """An in-memory database that downloads nothing and keeps time in UTC."""
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "temp_directory": "",
    }
    connection = duckdb.connect(config=config | settings)
    connection.execute("set global TimeZone = 'UTC'; set enable_progress_bar = false")
    return connection


def lock_down(connection: Connection) -> None:
    """Keep all later SQL away from files and settings."""
    connection.execute("set enable_external_access = false; set lock_configuration = true")


def attach(connection: Connection, path: Path, options: str = "read_only") -> None:
    connection.execute(f"attach {literal(str(path))} as warehouse ({options}); use warehouse")


def discard_log(layout: Layout) -> None:
    """We never leave a write-ahead log, and a client's would be replayed onto a newer database."""
    with suppress(OSError):
        layout.database.with_name(f"{layout.database.name}.wal").unlink()


def reading(layout: Layout, **settings: Any) -> Connection:
    """Open the published database as it is now.

    Attaching to a fresh connection matters: `duckdb.connect(path)` would hand back a cached copy
    of a file that has since been replaced.
    """
    discard_log(layout)
    while True:
        connection, stamp, fault = new_connection(**settings), _stamp(layout), None
        try:
            attach(connection, layout.database)
        except duckdb.Error as error:
            fault = error
        # DuckDB opens the path twice, so a publication in between gives it parts of two files.
        if _stamp(layout) == stamp:
            break
        connection.close()
    if fault:
        connection.close()
        raise WarehouseError(
            f"{layout.database} cannot be opened ({fault}). Close any program that holds it "
            "for writing, or run `evokedb rebuild`."
        ) from fault
    return connection


def _stamp(layout: Layout) -> tuple[int, int] | None:
    with suppress(OSError):
        stat = layout.database.stat()
        return stat.st_ino, stat.st_mtime_ns
    return None


class Reader:
    """Keeps the database open between queries, and moves to a new file when one is published."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._lock = threading.Lock()
        self._held: tuple[object, Connection] | None = None

    def cursor(self) -> Connection:
        with self._lock:
            stamp = _stamp(self._layout)
            if self._held is None or self._held[0] != stamp:
                self._held = stamp, reading(self._layout)
            cursor = self._held[1].cursor()
        cursor.execute("use warehouse; set enable_progress_bar = false")
        return cursor

    def close(self) -> None:
        with self._lock:
            if self._held:
                self._held[1].close()
            self._held = None


@contextmanager
def explained() -> Iterator[None]:
    """Report DuckDB's errors, which carry close-match hints, as ours."""
    try:
        yield
    except duckdb.Error as error:
        raise WarehouseError(re.sub(r"\n\n+", "\n", str(error))) from error
    except OverflowError as error:
        raise WarehouseError("A value is too large for Python. Cast it to varchar.") from error


def select(connection: Connection, sql: str, parameters: Parameters = None) -> Relation:
    """Prepare one statement that only reads."""
    statements = connection.extract_statements(sql)
    if len(statements) != 1 or not _only_reads(statements[0].type.name, sql):
        raise WarehouseError("The warehouse is read-only: give exactly one SELECT statement.")
    return connection.sql(sql, params=parameters)


def _only_reads(kind: str, sql: str) -> bool:
    # DuckDB calls a query with a PIVOT several statements, and EXPLAIN ANALYZE runs its own.
    is_query = re.match(
        r"(?is)(\s|\(|--[^\n]*\n|explain\b|analyze\b)*(select|from|with|pivot)\b", sql
    )
    return kind == "SELECT" or (kind in ("MULTI", "EXPLAIN") and bool(is_query))
