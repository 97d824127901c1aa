"""Write `feature_matrix`: whole, or only the rows and columns that a publication changed."""

from collections.abc import Mapping

import pyarrow as pa

from warehouse.connection import Connection, literal, quoted
from warehouse.querying.wide import SESSION_COLUMNS, spread

# Each comment makes DuckDB copy the whole table's definition, so their cost grows as the square.
_MAX_COMMENTED = 1500

Features = set[tuple[str, bool]]


def write(connection: Connection) -> None:
    catalog = connection.execute(
        "select feature, is_text, meaning from feature_catalog"
        " where paradigm is not null order by feature"
    ).fetchall()
    connection.register("incoming", _rows(connection, {row[0]: row[1] for row in catalog}))
    meanings = {row[0]: row[2] for row in catalog if len(catalog) <= _MAX_COMMENTED}
    comments = (
        f"comment on column feature_matrix.{quoted(name)} is {literal(meaning or '')};"
        for name, meaning in (meanings | SESSION_COLUMNS).items()
    )
    connection.execute(
        "create or replace table feature_matrix as from incoming; comment on table feature_matrix"
        " is 'One row per subject and session. feature_catalog describes each feature.';"
        + "".join(comments)
    )


def features(connection: Connection, among: str) -> Features:
    """Name the features of some rows of `feature_values`, with whether they hold text.

    Plugins' meanings are among them, since a new one changes a column's comment.
    """
    return set(
        connection.execute(
            f"select feature, text_value is not null from feature_values where {among}"
            " union select name || ': ' || meaning, true from plugin_features"
        ).fetchall()
    )


def update(connection: Connection, people: str, shared: str, before: Features) -> None:
    """Write the rows of some people again, and the columns that depend on other people.

    `people` and `shared` are conditions on `feature_values`, which gave the features `before`.
    """
    held = connection.table("feature_matrix")
    is_text = {name: kind == "VARCHAR" for name, kind in zip(held.columns, held.types, strict=True)}
    after = features(connection, f"{people} or {shared}")
    has_new_column = any(
        name not in is_text or text > is_text[name] for name, text in after - before
    )
    if has_new_column or not before <= after:
        write(connection)
        return
    own = {name: text for name, text in is_text.items() if name not in SESSION_COLUMNS}
    connection.register("incoming", _rows(connection, own, people))
    connection.execute(f"delete from feature_matrix where {people}")
    connection.execute("insert into feature_matrix from incoming")
    if own := {name: own[name] for name, _ in features(connection, shared) if name in own}:
        connection.register("incoming", _rows(connection, own, features=shared))
        settings = ", ".join(f"{name} = incoming.{name}" for name in map(quoted, own))
        connection.execute(
            f"update feature_matrix as old set {settings} from incoming"
            " where (old.subject_id, old.session_id) = (incoming.subject_id, incoming.session_id)"
        )


def _rows(
    connection: Connection,
    is_text: Mapping[str, bool],
    people: str = "true",
    features: str = "true",
) -> pa.Table:
    usable = f"from recordings where status = 'ok' and {people}"
    sessions = connection.sql(
        "select subject_id, session_id, min(recorded_at) as first_recorded_at,"
        f" max(recorded_at) as last_recorded_at {usable} group by all order by all"
    ).to_arrow_table()
    cells_sql = (
        f"from (from feature_values where {people} and {features}) join (select recording_id,"
        f" dense_rank() over (order by subject_id, session_id) - 1 as row_index {usable})"
        " using (recording_id)"
    )
    columns = dict(zip(sessions.column_names, sessions.columns, strict=True))
    return pa.table(columns | spread(connection, cells_sql, sessions.num_rows, is_text))
