"""The public query API."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import polars as pl

from evokedb._imports import science
from userfiles.moments import parse_moment, time_zone, to_instant
from userfiles.sheets import strip_prefix
from warehouse.connection import Parameters, Reader, explained, select
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.publishing.upgrade import up_to_date
from warehouse.querying import query

if TYPE_CHECKING:
    import altair as alt
    import mne
    import pyarrow as pa

    from warehouse.training.sets import TrainingSet

AnyPath = str | PathLike[str]


def connect(warehouse: AnyPath | None = None) -> "Warehouse":
    """Open a warehouse for reading; by default `$EVOKEDB_WAREHOUSE`, else `./evokedb-data`."""
    return Warehouse(up_to_date(warehouse))


def _names(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _pooled(sums: Sequence[dict[str, Any]]) -> dict[str, Any]:
    with science():
        from features.background.tables import pooled_row

        return pooled_row(sums)


class Warehouse:
    """A read-only view of a warehouse. Each call sees the latest published data."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._reader = Reader(layout)

    def __repr__(self) -> str:
        return f"<evokedb.Warehouse {self._layout.root}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the database file. A later call opens it again."""
        self._reader.close()

    def sql(self, sql: str, parameters: Parameters = None) -> pl.DataFrame:
        """Run one SELECT. Pass values as `parameters`, for `?` or `$name`."""
        with explained():
            return query.to_frame(self.arrow(sql, parameters))

    def arrow(self, sql: str, parameters: Parameters = None) -> "pa.Table":
        """Like `sql`, as an Arrow table."""
        with self._reader.cursor() as connection, explained():
            return select(connection, sql, parameters).to_arrow_table()

    def features(self, *patterns: str, subjects: str | Sequence[str] | None = None) -> pl.DataFrame:
        """Return `feature_matrix`, or the columns that match names or patterns such as `*p3*`."""
        with self._reader.cursor() as connection:
            return query.features(
                connection, patterns, None if subjects is None else _names(subjects)
            )

    def catalog(self, search: str = "") -> pl.DataFrame:
        """Describe the features whose name, meaning or source holds every word of `search`."""
        with self._reader.cursor() as connection:
            return query.catalog(connection, search)

    def waveforms(self, recording_id: str, component: str | None = None) -> pl.DataFrame:
        """Return a component's averages (by default the first's), in long form."""
        with self._reader.cursor() as connection:
            return query.waveforms(connection, recording_id, component)

    def evoked(
        self, recording_id: str, condition: str = "difference", component: str | None = None
    ) -> "mne.Evoked":
        """Return one average as MNE's `Evoked`, in volts."""
        from evokedb._evoked import to_evoked

        with self._reader.cursor() as connection:
            return to_evoked(connection, recording_id, condition, component)

    def training_set(
        self,
        labels: AnyPath | pl.DataFrame | None = None,
        *,
        outcome: str | Sequence[str] | None = None,
        hours_after_injury: float | Sequence[float] | None = None,
        features: str | Sequence[str] | None = None,
        max_age_days: float | None = None,
        qc: str = "any",
        component_qc: str = "any",
        folds: int | None = None,
        stratify: str | None = None,
        variant: str | None = None,
        known_at: str | date | datetime | None = None,
        timezone: str | None = None,
        date_order: str | None = None,
        window_hours: float | None = None,
        folds_by: str | None = None,
        preset: str | None = None,
        like: AnyPath | None = None,
        subject: str | Sequence[str] | None = None,
    ) -> "TrainingSet":
        """Join each label to the features known by its `as_of`; see docs/training-sets.md.

        With `hours_after_injury` it needs no labels. The result has the table as `.frame`, and
        `.save(path)` writes it with its manifest. Passing that manifest as `labels` makes the same
        set again, and passing it as `like` gives new rows with its columns.
        """
        from warehouse.training import sets
        from warehouse.training.labels import from_frame, read_labels
        from warehouse.training.manifest import Options
        from warehouse.training.study import Study

        zone, layout = time_zone(timezone), self._layout
        options = Options(
            *(_names(features), max_age_days, qc, folds, component_qc, stratify, variant),
            *(window_hours, folds_by, preset),
        )
        hours = [] if hours_after_injury is None else np.ravel(hours_after_injury).tolist()
        study = Study(
            None, _names(outcome), hours, [strip_prefix(s, "sub") for s in _names(subject)]
        )
        if isinstance(known_at, str):
            known_at = parse_moment(known_at, "known_at")
        moment = None if known_at is None else to_instant(known_at, zone)
        if not isinstance(labels, str | PathLike):
            table = None if labels is None else from_frame(pl.DataFrame(labels), zone, date_order)
        elif Path(labels).suffix.lower() != ".json":
            table = read_labels(Path(labels), zone, date_order)
        elif moment or like or study != Study(None, [], [], []) or options != Options([]):
            raise WarehouseError(f"{Path(labels).name} already fixes every option. Give it alone.")
        else:
            return sets.remake(layout, Path(labels))
        study = replace(study, labels=table)
        if like is None:
            return sets.make(layout, study, options, moment, _pooled)
        if study.outcomes or options != Options([]):
            raise WarehouseError(
                f"{Path(like).name} already fixes the columns and options. Give only whose rows "
                "are wanted, and when."
            )
        return sets.make_like(layout, Path(like), study, moment, _pooled)

    def report(self, manifest: AnyPath, out: AnyPath) -> Path:
        """Write a saved set's report in the folder `out`, and return the path of its page."""
        with science():
            from dashboards.report import write_report

            return write_report(self._layout, Path(manifest), Path(out))

    def time_window(self, component: str, **cohort: Any) -> pl.DataFrame:
        """Find when a cohort's scored wave differs from zero, by the cluster-mass permutation test.

        Narrow the cohort with `paradigm`, `task`, `group` or `cohort_id`.
        """
        from evokedb._statistics import time_window

        with self._reader.cursor() as connection:
            return time_window(connection, component, cohort)

    def stepwise_regression(
        self, condition: str = "nogo", site: str = "O2", **cohort: Any
    ) -> pl.DataFrame:
        """Regress ERP amplitude on evoked power across a cohort, stepwise, in each 20 ms window."""
        from evokedb._statistics import stepwise

        with self._reader.cursor() as connection:
            return stepwise(connection, condition, site, cohort)

    def chart(self, name: str, **subject: str) -> "alt.TopLevelMixin":
        """Return a dashboard's chart: give `recording_id`, `subject_id` or `paradigm`, or none."""
        with science():
            from dashboards.standalone import chart

            return chart(self._layout, name, **subject)
