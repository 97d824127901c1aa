"""The ready-made queries that Python, the command line and HTTP share."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import polars as pl
import pyarrow as pa

from userfiles.sheets import strip_prefix
from warehouse.connection import Connection, explained, new_connection, quoted
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.querying.export import distinct
from warehouse.querying.wide import SESSION_COLUMNS, choose_features


def to_frame(table: pa.Table) -> pl.DataFrame:
    """Convert a result. Polars has no calendar interval, so a month counts as 30 days."""
    columns = {}
    for name, column in zip(distinct(table.column_names), table.columns, strict=True):
        if column.type == pa.month_day_nano_interval():
            spans = [
                v and timedelta(30 * v.months + v.days, v.nanoseconds / 1e9)
                for v in column.to_pylist()
            ]
            column = pa.array(spans, pa.duration("us"))
        columns[name] = column
    try:
        return pl.DataFrame(pa.table(columns))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise WarehouseError(
            f"A column's type cannot be returned ({error}). Cast it to varchar."
        ) from None


def rows_of(frame: pl.DataFrame) -> list[tuple[Any, ...]]:
    """Polars fails on times that Python cannot hold, such as infinity, and DuckDB does not."""
    if not any(each.is_temporal() or each.is_nested() for each in frame.dtypes):
        return frame.rows()
    with new_connection() as connection, explained():
        return connection.from_arrow(frame.to_arrow()).fetchall()


def features(
    connection: Connection, patterns: Sequence[str], subjects: Sequence[str] | None
) -> pl.DataFrame:
    names = [column[0] for column in connection.execute("from feature_matrix limit 0").description]
    chosen = choose_features([name for name in names if name not in SESSION_COLUMNS], patterns)
    sql = f"select {', '.join(map(quoted, [*SESSION_COLUMNS, *chosen]))} from feature_matrix"
    if subjects is None:
        return connection.sql(f"{sql} order by 1, 2").pl()
    marks = ", ".join("?" * len(subjects)) or "null"
    return connection.sql(
        f"{sql} where subject_id in ({marks}) order by 1, 2",
        params=[strip_prefix(each, "sub") for each in subjects],
    ).pl()


def catalog(connection: Connection, search: str) -> pl.DataFrame:
    frame = connection.sql("select * exclude (is_text) from feature_catalog order by feature").pl()
    searched = ("feature", "meaning", "source", "keywords")
    text = pl.concat_str(searched, separator=" ", ignore_nulls=True)
    for word in search.lower().replace("*", " ").split():
        frame = frame.filter(text.str.to_lowercase().str.contains(word, literal=True))
    return frame


def check_recording(connection: Connection, recording_id: str) -> None:
    if not connection.execute("from recordings where recording_id = ?", [recording_id]).fetchall():
        known = [
            name for (name,) in connection.execute("select recording_id from recordings").fetchall()
        ]
        raise WarehouseError(
            f'No recording is called "{recording_id}".{did_you_mean(recording_id, known)}'
        )


def waveforms(connection: Connection, recording_id: str, component: str | None) -> pl.DataFrame:
    check_recording(connection, recording_id)
    sql = "select component from components where recording_id = ? order by position"
    known = [name for (name,) in connection.execute(sql, [recording_id]).fetchall()]
    if not known or (component and component not in known):
        raise WarehouseError(
            f"{recording_id} has averages for {', '.join(known) or 'no component'}."
        )
    return connection.sql(
        "from waveform_samples where recording_id = ? and component = ?",
        params=[recording_id, component or known[0]],
    ).pl()
