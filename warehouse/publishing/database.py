"""Fill a DuckDB database from the store: tables, views and what each column means."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb

from warehouse.connection import literal, quoted
from warehouse.layout import Layout
from warehouse.publishing import matrix
from warehouse.publishing.models import models
from warehouse.schema.declare import Table, unit_of
from warehouse.schema.published import DECLARED
from warehouse.storage import store
from warehouse.storage.arrow import read_parquet, to_arrow

Connection = duckdb.DuckDBPyConnection
RECORDINGS_PER_INSERT = 200


def definition(name: str) -> str:
    columns = ", ".join(f"{quoted(column.name)} {column.type}" for column in DECLARED[name].columns)
    return f"create table {name} ({columns})"


def create_tables(connection: Connection) -> None:
    connection.execute(";".join(map(definition, DECLARED)))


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


def batches(layout: Layout, table: Table, commits: Iterable[store.Commit]) -> Iterator[Any]:
    """Yield a table's stored rows as Arrow tables of a bounded size."""
    paths = table_files(layout, table, commits)
    for first in range(0, len(paths), RECORDINGS_PER_INSERT):
        yield read_parquet(paths[first : first + RECORDINGS_PER_INSERT], table.columns)


def load(
    connection: Connection, layout: Layout, commits: Sequence[store.Commit], tables: Iterable[Table]
) -> None:
    for table in tables:
        for rows in batches(layout, table, commits):
            insert(connection, table.name, rows)


def run_models(connection: Connection, *, tables_only: bool = False) -> None:
    for model in models():
        if model.kind == "table" or not tables_only:
            connection.execute(model.sql)


def update_models(connection: Connection, people: Iterable[str], recordings: Iterable[str]) -> None:
    """Compute the derived tables again for a few people, and keep everyone else's rows."""
    theirs, own = among("subject_id", people), among("recording_id", recordings)
    shared = next(str(model.shared) for model in models() if model.name == "feature_values")
    before = matrix.features(connection, f"{theirs} or {shared}")
    for model in (each for each in models() if each.kind == "table"):
        is_by_recording = "recording_id" in connection.table(model.name).columns
        for rows in filter(None, [is_by_recording and own, model.shared]):
            connection.execute(f"delete from {model.name} where {rows}")
            connection.execute(f"insert into {model.name} from ({model.query}) where {rows}")
    matrix.update(connection, theirs, shared, before)


def among(column: str, values: Iterable[str]) -> str:
    # As literals, the values narrow a view before it is computed, and as a parameter only after.
    return f"{column} in ({', '.join(map(literal, values)) or 'null'})"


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
