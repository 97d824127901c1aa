"""Turn the long `feature_values` into one column per feature."""

import fnmatch
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa

from warehouse.connection import Connection, literal, quoted
from warehouse.errors import WarehouseError, did_you_mean

# Each comment makes DuckDB copy the whole table's definition, so their cost grows as the square.
_MAX_COMMENTED = 1500
SESSION_COLUMNS = {
    "subject_id": "The person.",
    "session_id": "The visit.",
    "first_recorded_at": "Start of the session's first recording.",
    "last_recorded_at": "Start of its last, which may be months later: mind leaks.",
}


def choose_features(
    known: Sequence[str], patterns: Sequence[str], named_only: Collection[str] = ()
) -> list[str]:
    """Return the features that match names or shell-style patterns; all if there are none.

    Those that are `named_only` match nothing but their full name.
    """
    chosen, exact = [] if patterns else list(known), {*known, *named_only}
    for pattern in map(str.lower, patterns):
        matches = [pattern] if pattern in exact else fnmatch.filter(known, pattern)
        if not matches:
            raise WarehouseError(
                f'No feature matches "{pattern}".{did_you_mean(pattern.strip("*"), exact)} '
                "`evokedb catalog` lists them; * stands for any text."
            )
        chosen += matches
    return list(dict.fromkeys(chosen))


def spread(
    connection: Connection, cells_sql: str, n_rows: int, is_text: Mapping[str, bool]
) -> dict[str, pa.Array]:
    """Return a column for each feature in `is_text`, from cells that each have a `row_index`.

    DuckDB's PIVOT evaluates every column's filter on every value, which takes minutes at ten
    thousand recordings; placing the values by index takes a fraction of a second.
    """
    features = list(is_text)
    connection.register(
        "chosen",
        pa.table(
            {"feature": pa.array(features, pa.string()), "column_index": np.arange(len(features))}
        ),
    )
    cells = (
        connection.sql(
            f"select chosen.column_index * {n_rows} + row_index as cell, value, text_value"
            f" from ({cells_sql}) join chosen using (feature)"
        )
        .to_arrow_table()
        .combine_chunks()
    )
    connection.unregister("chosen")
    places = cells["cell"].to_numpy().astype(np.int64)
    sources = np.full(len(features) * n_rows, -1, dtype=np.int32)
    sources[places] = np.arange(len(places))
    # Two recordings whose paradigms differ only in spelling share a name; neither may win.
    sources[places[sources[places] != np.arange(len(places))]] = -1
    return {
        name: cells["text_value" if is_text[name] else "value"].take(pa.array(own, mask=own < 0))
        for name, own in zip(features, sources.reshape(len(features), n_rows), strict=True)
    }


def write_feature_matrix(connection: Connection) -> None:
    sessions = connection.sql(
        "select subject_id, session_id, min(recorded_at) as first_recorded_at,"
        " max(recorded_at) as last_recorded_at from recordings where status = 'ok'"
        " group by subject_id, session_id order by subject_id, session_id"
    ).to_arrow_table()
    cells_sql = (
        "from feature_values join (select recording_id, dense_rank() over (order by subject_id,"
        " session_id) - 1 as row_index from recordings where status = 'ok') using (recording_id)"
    )
    catalog = connection.execute(
        "select feature, is_text, meaning from feature_catalog order by feature"
    ).fetchall()
    columns = dict(zip(sessions.column_names, sessions.columns, strict=True))
    columns |= spread(connection, cells_sql, sessions.num_rows, {row[0]: row[1] for row in catalog})
    meanings = {row[0]: row[2] for row in catalog if len(catalog) <= _MAX_COMMENTED}
    _fill_matrix(connection, pa.table(columns), meanings | SESSION_COLUMNS)


def _fill_matrix(connection: Connection, rows: pa.Table, meanings: Mapping[str, str]) -> None:
    """Keep the table, and so its comments, unless its columns have changed."""
    held = connection.execute(
        "select column_name, data_type = 'VARCHAR', comment from duckdb_columns()"
        " where database_name = current_database() and table_name = 'feature_matrix'"
        " order by column_index"
    ).fetchall()
    connection.register("incoming", rows)
    if held != [(f.name, f.type == pa.string(), meanings.get(f.name)) for f in rows.schema]:
        comments = (
            f"comment on column feature_matrix.{quoted(k)} is {literal(v or '')};"
            for k, v in meanings.items()
        )
        connection.execute(
            "create or replace table feature_matrix as from incoming limit 0;"
            " comment on table feature_matrix is"
            " 'One row per subject and session. feature_catalog describes each feature.';"
            + "".join(comments)
        )
    connection.execute("delete from feature_matrix; insert into feature_matrix from incoming")
    connection.unregister("incoming")
