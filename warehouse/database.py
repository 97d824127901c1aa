"""Fill a DuckDB database from the store: tables, views and what each column means."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb

from warehouse import store
from warehouse.arrow import read_parquet, to_arrow
from warehouse.connection import literal, quoted
from warehouse.layout import Layout
from warehouse.models import models
from warehouse.schema.declare import Table, unit_of
from warehouse.schema.published import DECLARED

Connection = duckdb.DuckDBPyConnection
RECORDINGS_PER_INSERT = 200


def create_tables(connection: Connection) -> None:
    for name, declared in DECLARED.items():
        columns = ", ".join(f"{quoted(column.name)} {column.type}" for column in declared.columns)
        connection.execute(f"create table {name} ({columns})")


def insert(connection: Connection, name: str, rows: Any) -> None:
    """Append an Arrow table."""
    if rows.num_rows:
        connection.register("incoming", rows)
        connection.execute(f"insert into {name} by name select * from incoming")
        connection.unregister("incoming")


def insert_rows(connection: Connection, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    insert(connection, name, to_arrow(rows, DECLARED[name].columns))


def table_files(layout: Layout, table: Table, commits: Iterable[store.Commit]) -> list[Path]:
    name = f"{table.name}.parquet"
    return [
        store.folder(layout, c.recording_id, c.version) / name
        for c in commits
        if name in c.checksums
    ]


def load(
    connection: Connection, layout: Layout, commits: Sequence[store.Commit], tables: Iterable[Table]
) -> None:
    for table in tables:
        paths = table_files(layout, table, commits)
        for first in range(0, len(paths), RECORDINGS_PER_INSERT):
            batch = paths[first : first + RECORDINGS_PER_INSERT]
            insert(connection, table.name, read_parquet(batch, table.columns))


def run_models(connection: Connection, *, tables_only: bool = False) -> None:
    for model in models():
        if model.kind == "table" or not tables_only:
            connection.execute(model.sql)


def update_models(connection: Connection, changed: Sequence[str]) -> None:
    """Recompute the derived tables after a few recordings changed, and no subject did.

    Of the features, only local scores depend on other recordings, so most rows can stay.
    """
    own = f"recording_id in ({', '.join(map(literal, changed))})"
    local = "source_table = 'local_normative_scores'"
    for model in models():
        if model.name == "feature_values":
            query = model.sql.partition(f"table {model.name} as")[2].rstrip(";\n")
            connection.execute(f"delete from feature_values where {own} or {local}")
            for rows in (f"{own} and not {local}", local):
                connection.execute(f"insert into feature_values from ({query}) where {rows}")
        elif model.kind == "table":
            connection.execute(model.sql)


def describe(connection: Connection) -> None:
    """Fill `column_catalog` from the declarations and the SQL files' headers."""
    meanings = {name: {c.name: c.meaning for c in each.columns} for name, each in DECLARED.items()}
    types = {name: {c.name: c.type for c in each.columns} for name, each in DECLARED.items()}
    tables = {name: (each.meaning, each.source) for name, each in DECLARED.items()}
    sources = {(name, c.name): c.source for name, each in DECLARED.items() for c in each.columns}
    found = connection.execute(
        "select table_name, column_name, lower(data_type) from duckdb_columns()"
        " where database_name = current_database() and not internal order by column_index"
    ).fetchall()
    anywhere = {k: v for model in reversed(models()) for k, v in model.column_meanings.items()}
    for model in models():
        if model.kind != "macro":
            upstream = [meanings[word] for word in reversed(model.words) if word in meanings]
            meanings[model.name] = {
                k: v for each in [*upstream, model.column_meanings] for k, v in each.items()
            }
            types[model.name] = {
                column: kind for table, column, kind in found if table == model.name
            }
            tables[model.name] = (model.meaning, None)
    rows = [
        {
            "table_name": name,
            "column_name": column,
            "position": position + 1,
            "data_type": kind,
            "unit": unit_of(column),
            "meaning": meanings[name].get(column) or anywhere.get(column),
            "table_meaning": tables[name][0],
            "source": sources.get((name, column)) or tables[name][1],
        }
        for name, columns in types.items()
        for position, (column, kind) in enumerate(columns.items())
    ]
    insert_rows(connection, "column_catalog", rows)


def comment(connection: Connection, *, computed_only: bool) -> None:
    """Copy the catalog into DuckDB's comments, where every client can see it."""
    kinds = {model.name: model.kind for model in models()}
    rows = connection.execute(
        "select table_name, table_meaning, column_name, meaning, position from column_catalog"
    ).fetchall()
    statements = []
    for table, table_meaning, column, meaning, position in rows:
        if kinds.get(table) == "table" or not computed_only:
            if position == 1:
                statements.append(
                    f"comment on {kinds.get(table, 'table')} {table} is {literal(table_meaning)}"
                )
            statements.append(
                f"comment on column {table}.{quoted(column)} is {literal(meaning or '')}"
            )
    connection.execute(";".join(statements))
