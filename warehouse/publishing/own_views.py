"""Users' own views, from the warehouse's sql folder. They can read its tables and nothing else."""

import re
import threading
from collections.abc import Mapping
from contextlib import suppress

import duckdb

from userfiles.sheets import read_text
from warehouse.connection import Connection, literal, lock_down, quoted, reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.publishing import database
from warehouse.publishing.models import parse
from warehouse.schema.declare import unit_of

_MAX_BYTES, _TRIAL_S = 1_000_000, 1
_VIEW = re.compile(
    r'(?:\s|--[^\n]*|/\*.*?\*/)*+create\s+(?:or\s+replace\s+)?view\s+(?:(\w+)|"([^"]+)")'
    r"\s*(\([\w\s,]+\))?\s*as\b(.*)",
    re.IGNORECASE | re.DOTALL,
)


def texts(layout: Layout) -> dict[str, str]:
    """Each file's SQL by its name. One that cannot be read is empty."""
    found = {}
    for path in sorted(layout.views.glob("[!.]*.[sS][qQ][lL]")):
        name = path.name.encode(errors="replace").decode()
        found[name] = ""
        with suppress(WarehouseError, OSError):
            found[name] = read_text(path, _MAX_BYTES)
    return found


def drop(connection: Connection) -> None:
    for (name,) in connection.execute(
        "select name from own_views where name is not null"
    ).fetchall():
        connection.execute(f"drop view if exists {quoted(name)}")
        connection.execute("delete from column_catalog where table_name = ?", [name])
    connection.execute("delete from own_views")


def create(connection: Connection, files: Mapping[str, str]) -> None:
    """Create all that can be. This locks the connection down, so it comes last."""
    lock_down(connection)
    rows: dict[str, dict[str, str]] = {}
    waiting = list(files)
    # One view may read another, so those that fail are tried again while any succeeds.
    while waiting:
        for file in waiting:
            try:
                rows[file] = {"name": _create(connection, file, files[file])}
            except (WarehouseError, duckdb.Error) as error:
                rows[file] = {"problem": " ".join(str(error).partition("\nLINE")[0].split())}
        failed = [file for file in waiting if "problem" in rows[file]]
        waiting = failed if len(failed) < len(waiting) else []
    database.insert_rows(connection, "own_views", [{"file": k} | v for k, v in rows.items()])


def _create(connection: Connection, file: str, sql: str) -> str:
    from warehouse.querying.sandbox import check_select

    if not (found := _VIEW.fullmatch(sql)):
        raise WarehouseError("expected one statement, `create view NAME as select ...`.")
    name, model = found[1] or found[2], parse(file, sql)
    check_select(connection, found[4])
    connection.execute(f"create view {quoted(name)} {found[3] or ''} as {found[4]}")
    _try_out(connection, name)
    view = connection.sql(f"from {quoted(name)}")
    inherited = dict(
        connection.execute(
            "select column_name, meaning from column_catalog where list_contains(?, table_name)",
            [model.words],
        ).fetchall()
    )
    rows = [
        {"table_name": name, "column_name": column, "position": position + 1}
        | {"data_type": str(kind).lower(), "unit": unit_of(column), "source": f"sql/{file}"}
        | {
            "meaning": (inherited | model.column_meanings).get(column),
            "table_meaning": model.meaning,
        }
        for position, (column, kind) in enumerate(zip(view.columns, view.types, strict=True))
    ]
    database.insert_rows(connection, "column_catalog", rows)
    connection.execute(f"comment on view {quoted(name)} is {literal(model.meaning)}")
    for row in rows:
        if row["meaning"]:
            column = f"{quoted(name)}.{quoted(str(row['column_name']))}"
            connection.execute(f"comment on column {column} is {literal(str(row['meaning']))}")
    return name


def _try_out(connection: Connection, name: str) -> None:
    """Some faults show only on rows. A view that is merely slow is let through."""
    timer = threading.Timer(_TRIAL_S, connection.interrupt)
    timer.start()
    try:
        with suppress(duckdb.InterruptException):
            connection.execute(f"from {quoted(name)} limit 1").fetchall()
    except duckdb.Error:
        connection.execute(f"drop view {quoted(name)}")
        raise
    finally:
        timer.cancel()
        timer.join()


def problems(layout: Layout) -> list[str]:
    if not (layout.views.is_dir() and layout.database.is_file()):
        return []
    with reading(layout) as connection, suppress(duckdb.Error):
        sql = "select file, problem from own_views where problem is not null order by file"
        rows = connection.execute(sql).fetchall()
        return [f"{layout.views / file} was not published: {problem}" for file, problem in rows]
    return []
