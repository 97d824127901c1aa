"""Run a recipe on some labels, and lay its cells out as a table."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import groupby
from operator import itemgetter
from typing import Any

import polars as pl

from warehouse.connection import Connection
from warehouse.errors import WarehouseError
from warehouse.querying.wide import choose_features, spread
from warehouse.training import folds
from warehouse.training.labels import Labels
from warehouse.training.manifest import QC_FILTERS, Manifest, Options
from warehouse.training.presets import PRESETS
from warehouse.training.recipe import Recipe
from warehouse.training.study import HOURS

Row = dict[str, Any]
Cell = tuple[int, str, float | None, str | None]
# Gives every background measure of some rows of `background_sums`. It is the science's to supply.
Pool = Callable[[Sequence[Row]], Row]

_NORMS = dict.fromkeys(("setup_id", "component", "measure"), str) | {"mean": float, "sd": float}
_CELLS = {"row_index": int, "feature": str, "value": float, "text_value": str}


@dataclass(frozen=True)
class Table:
    frame: pl.DataFrame
    features: list[str]
    recent: list[Cell]


def build(
    connection: Connection,
    own: Recipe,
    labels: Labels,
    options: Options,
    saved: Manifest | None = None,
    pool: Pool | None = None,
) -> Table:
    """A `saved` set fixes the features and the norms, and without `pool` the recent cells too."""
    _register(connection, labels, options)
    connection.execute(own.known)
    is_text = _features(connection, options, saved)
    if saved and saved.norms is not None:
        connection.register("saved", pl.DataFrame(saved.norms, _NORMS, orient="row").to_arrow())
        connection.execute("create temp table norms as from saved")
    connection.execute("update options set features = ?", [list(is_text)])
    connection.execute(own.matched)
    recent = saved.recent if saved else []
    if pool and options.window_hours:
        recent = [cell for cell in _recent(connection, pool) if cell[1] in is_text]
    if recent:
        connection.register("pooled", pl.DataFrame(recent, _CELLS, orient="row").to_arrow())
        connection.execute("insert into recent from pooled")

    mixed = [name for (name, _) in connection.execute("from mixed_setups order by 1").fetchall()]
    if saved and saved.columns:
        mixed = [name for name in saved.columns if name in saved.setups]
    columns = is_text | dict.fromkeys(mixed, True)
    has_folds = options.folds or options.folds_by
    added = {"session_id", "recorded_at", *columns, *(["fold"] if has_folds else [])}
    frame = labels.frame.rename(lambda name: f"label_{name}" if name.lower() in added else name)
    latest = connection.sql(
        "select session_id, recorded_at from labels left join (select * from matches qualify"
        " row_number() over (partition by row_index order by available_at desc, recording_id) = 1)"
        " using (row_index) order by row_index"
    ).pl()
    values = spread(connection, "from cells", len(frame), columns)
    frame = frame.hstack(latest).hstack([pl.Series(name, each) for name, each in values.items()])
    if options.folds:
        frame = frame.with_columns(folds.dealt(labels.frame, options.folds, options.stratify))
    elif options.folds_by:
        frame = frame.with_columns(folds.by_value(labels.frame, options.folds_by))
    elif saved and "fold" in (saved.columns or ()) and "fold" not in frame:
        frame = frame.with_columns(fold=pl.lit(None, pl.Int32))  # rows made like a saved set's
    return Table(frame, list(is_text), recent)


def _register(connection: Connection, labels: Labels, options: Options) -> None:
    connection.execute(
        "create temp table options as select []::varchar[] as features, $1 as qc_statuses,"
        " $2 as component_statuses, $3::double as max_age_days, $4::varchar as variant,"
        " $5::double as window_hours",
        [
            *(QC_FILTERS[each] for each in (options.qc, options.component_qc)),
            *(options.max_age_days, options.variant, options.window_hours),
        ],
    )
    hours = pl.col(HOURS) if labels.frame["as_of"].has_nulls() else pl.lit(None)
    keys = labels.frame.select("subject_id", "as_of", hours.cast(pl.Float64).alias(HOURS))
    connection.register("labels", keys.with_row_index("row_index").to_arrow())


def _features(connection: Connection, options: Options, saved: Manifest | None) -> dict[str, bool]:
    """Choose the features, and say which of them hold text."""
    known = connection.execute("from known_features order by feature").fetchall()
    is_text = {name: text for name, text, _ in known}
    if saved:
        texts = saved.text_features
        return {n: is_text.get(n, False) if texts is None else n in texts for n in options.features}
    usual, chosen = [name for name, _, is_default in known if is_default], []
    if options.preset:
        chosen = [name for name in usual if any(fnmatch(name, p) for p in PRESETS[options.preset])]
        ages = {f"{name.rpartition('__')[0]}__age_hours" for name in chosen}
        if not (chosen := [name for name in usual if name in {*chosen, *ages}]):
            raise WarehouseError(f"This warehouse has no feature of the preset {options.preset}.")
    if options.features or not chosen:
        chosen += choose_features(usual, options.features, is_text)
    return {name: is_text[name] for name in chosen}


def _recent(connection: Connection, pool: Pool) -> list[Cell]:
    # A row at a time, since hours of sums for every row of a large study would not fit in memory.
    batches = connection.sql("from recent_sums").to_arrow_reader(1000)
    rows = (row for batch in batches for row in batch.to_pylist())
    cells: list[Cell] = []
    for (index, prefix), own in groupby(rows, itemgetter("row_index", "feature_prefix")):
        for name, value in pool(list(own)).items():
            if isinstance(value, str):
                cells.append((index, f"{prefix}__recent_{name}", None, value))
            elif value is not None and math.isfinite(value):
                cells.append((index, f"{prefix}__recent_{name}", float(value), None))
    return cells
