"""Turn the long `feature_values` into one column per feature."""

import fnmatch
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa

from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean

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
