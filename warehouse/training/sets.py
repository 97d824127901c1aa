"""Make a training set, save it, and make it again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.connection import Connection, explained, reading
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout
from warehouse.operating import erasure, pins
from warehouse.people import imports
from warehouse.querying import export
from warehouse.storage import store
from warehouse.training import account, folds, recipe
from warehouse.training.labels import Labels
from warehouse.training.manifest import Manifest, Options, checksum, read_manifest
from warehouse.training.recipe import Snapshot
from warehouse.training.study import Rows, Study
from warehouse.training.table import Pool, Table, build


@dataclass(frozen=True)
class _Inputs:
    """What must still be stored when a set is saved: its versions, and its people's facts."""

    fingerprints: dict[str, str]
    n_facts: int


@dataclass(frozen=True)
class TrainingSet:
    """A table for modelling, what a reader should know about it, and how to make it again.

    `notes` are warnings. `account` says who is in and out, and what is missing. `left_out` gives
    the reason for each person who has no row.
    """

    frame: pl.DataFrame
    features: list[str]
    notes: list[str]
    manifest: dict[str, Any]
    account: str
    left_out: dict[str, str]
    _layout: Layout
    _inputs: _Inputs

    def save(self, path: str | Path) -> Path:
        """Write the table, and beside it the manifest, whose path is returned."""
        path = Path(path)
        content = export.encode(self.frame, export.format_of(path))
        manifest = path.with_name(f"{path.name}.manifest.json")
        try:
            erasure.finish(self._layout)
            with self._layout.lock("commit"):
                pins.pin(self._layout, self._check_inputs())
        except OSError:
            self._check_inputs()
            self.notes.append(
                "The warehouse is read-only, so pruning may remove this set's inputs."
            )
        export.save(manifest, json.dumps(self.manifest).encode())
        export.save(path, content)
        # Apart from the manifest, which travels with the set and must name no one else.
        if (reasons := path.with_name(f"{path.name}.left-out.csv")).exists() or self.left_out:
            rows = list(self.left_out.items())
            export.save(reasons, export.encode_rows(("subject_id", "reason"), rows, "csv"))
        return manifest

    def _check_inputs(self) -> dict[str, int]:
        layout, snapshot = self._layout, Snapshot(**self.manifest["snapshot"])
        versions = {name: snapshot.versions[name] for name in self._inputs.fingerprints}
        stored = {
            name: store.read_commit(layout, name, version).fingerprint
            for name, version in versions.items() - set(snapshot.missing_in(layout))
        }
        facts = imports.read_until(layout, snapshot.last_import)["subject_id"].to_pylist()
        n_facts = sum(map(set(self.frame["subject_id"]).__contains__, facts))
        if _Inputs(stored, n_facts) != self._inputs:
            raise WarehouseError(
                f"Some of this set's inputs were pruned or erased from {layout.root} since it was "
                "made, so it could not be made again. Nothing was saved: make it anew."
            )
        return versions


def make(
    layout: Layout, study: Study, options: Options, known_at: datetime | None, pool: Pool
) -> TrainingSet:
    if options.stratify and not options.folds:
        raise WarehouseError("Only folds can be stratified. Give --folds too.")
    with _opened(layout, study, known_at) as (connection, rows):
        _check_variant(connection, options.variant)
        if options.folds_by:
            labels = folds.with_attribute(connection, rows.labels, options.folds_by)
            rows = replace(rows, labels=labels)
        label = options.stratify or next(iter(study.outcome_columns), None)
        options = replace(options, stratify=label)
        table = build(connection, recipe.current(), rows.labels, options, pool=pool)
        return _described(layout, connection, study, rows, options, table)


def make_like(
    layout: Layout, path: Path, study: Study, known_at: datetime | None, pool: Pool
) -> TrainingSet:
    """Give new rows the columns, norms and options of a saved set, to score them with its model."""
    saved, _ = read_manifest(path)
    if saved.is_of_earlier_release:
        saved = _completed(layout, saved, remake(layout, path).frame)
    study = replace(study, hours=study.hours or ([] if study.labels else saved.hours_after_injury))
    options = replace(saved.options, folds=None, folds_by=None)
    with _opened(layout, study, known_at) as (connection, rows):
        rows = replace(rows, labels=_with_labels_of(saved, connection, rows.labels))
        table = build(connection, recipe.current(), rows.labels, options, saved, pool)
        made = _described(layout, connection, study, rows, options, table)
        made.notes.extend(account.departures(saved, _setups(connection), recipe.current()))
    return made


def _completed(layout: Layout, saved: Manifest, frame: pl.DataFrame) -> Manifest:
    """Work out what an earlier release did not put in its manifests."""
    with recipe.restored(layout, saved.snapshot, recipe.current()) as connection:
        build(connection, recipe.current(), saved.labels, saved.options, saved)
        norms, setups = connection.execute("from norms").fetchall(), _setups(connection)
    texts = [name for name in saved.options.features if frame[name].dtype == pl.String]
    return replace(saved, norms=norms, setups=setups, text_features=texts, columns=frame.columns)


def _with_labels_of(saved: Manifest, connection: Connection, labels: Labels) -> Labels:
    """Add the saved set's labels where they are known. New people may have no outcome yet."""
    frame, wanted = labels.frame, saved.labels.frame.schema
    with suppress(WarehouseError):
        frame = Study(labels, saved.outcomes).rows_in(connection).labels.frame
    with suppress(WarehouseError):
        if name := saved.options.folds_by:
            frame = folds.with_attribute(connection, Labels(frame), name).frame
    absent = [pl.lit(None, kind).alias(name) for name, kind in wanted.items() if name not in frame]
    return replace(labels, frame=frame.with_columns(absent).select(*wanted, pl.exclude(*wanted)))


@contextmanager
def _opened(
    layout: Layout, study: Study, known_at: datetime | None
) -> Iterator[tuple[Connection, Rows]]:
    """The published database serves, unless a row needs what only the store has."""
    then = known_at and recipe.known_at(layout, known_at)
    with recipe.restored(layout, then, recipe.current()) if then else reading(layout) as connection:
        rows = study.rows_in(connection)
        if not (states := recipe.states_needed(connection, rows.labels)):
            yield connection, rows
            return
        snapshot = replace(recipe.snapshot_of(connection), states=states)
    with recipe.restored(layout, snapshot, recipe.current()) as connection:
        yield connection, rows


def _described(
    layout: Layout, connection: Connection, study: Study, rows: Rows, options: Options, table: Table
) -> TrainingSet:
    """Write the account and the manifest of the table that was just built."""
    frame, features = table.frame, table.features
    empty = account.empty_features(connection, frame, features)
    lines = rows.remarks + account.what_is_missing(
        connection, frame, features, options.stratify, empty
    )
    named, counted = (
        "\n".join([*account.who_is_in(frame, len(features), rows.left_out, is_named=each), *lines])
        for each in (True, False)
    )
    norms = connection.execute(
        "from norms where setup_id in (select setup_id from recording_setups semi join matches"
        " using (recording_id)) order by all"
    ).fetchall()
    manifest = Manifest(
        rows.labels,
        replace(options, features=features),
        recipe.snapshot_of(connection, "matches"),
        recipe.current(),
        checksum(frame),
        counted,
        account.notes(connection),
        text_features=[name for name in features if frame[name].dtype == pl.String],
        norms=norms,
        recent=table.recent,
        columns=frame.columns,
        setups=_setups(connection),
        outcomes=list(study.outcomes),
        hours_after_injury=list(study.hours),
        left_out={why: len(people) for why, people in rows.left_out.items()},
        empty_features=empty,
    )
    notes, inputs = [*rows.labels.notes, *(manifest.notes or ())], _inputs(connection)
    left_out = {who: why for why, people in rows.left_out.items() for who in people}
    return TrainingSet(frame, features, notes, manifest.to_json(), named, left_out, layout, inputs)


def _setups(connection: Connection) -> dict[str, list[str]]:
    return {name: sorted(own) for name, own in connection.execute("from used_setups").fetchall()}


def remake(layout: Layout, path: Path) -> TrainingSet:
    """Make a saved set again from its versions and its recipe, and check each value."""
    saved, stored = read_manifest(path)
    labels, options, snapshot = saved.labels, saved.options, saved.snapshot
    with explained(), recipe.restored(layout, snapshot, saved.recipe) as connection:
        table, inputs = build(connection, saved.recipe, labels, options, saved), _inputs(connection)
    is_same = checksum(table.frame) == saved.checksum
    # Earlier releases listed every recording, so a version that is gone may not have been used.
    if (gone := snapshot.missing_in(layout)) and not (saved.is_of_earlier_release and is_same):
        recording, version = gone[0]
        raise WarehouseError(
            f"Version {version} of {recording} is not in {layout.root}: it was pruned or "
            "forgotten, or the set comes from another warehouse. Make a new set."
        )
    if not is_same:
        raise WarehouseError(
            f"{path.name}: the values differ from the saved set. The manifest was edited, a person "
            "or a column was erased, or the set comes from another warehouse. Make a new set."
        )
    notes = saved.notes or []
    if saved.recipe != recipe.current():
        with recipe.restored(layout, snapshot, recipe.current()) as connection:
            today = build(connection, recipe.current(), labels, options, saved).frame
            notes = account.notes(connection) if saved.notes is None else notes
            notes = account.corrections(connection, table.frame, today) + notes
    return TrainingSet(
        table.frame, table.features, notes, stored, saved.account, {}, layout, inputs
    )


def _inputs(connection: Connection) -> _Inputs:
    fingerprints = connection.execute(
        "select recording_id, fingerprint from recordings where recording_id in"
        f" (select {recipe.WHOLE_ID} from matches)"
    ).fetchall()
    ((n_facts,),) = connection.execute(
        "select count(*) from subject_imports semi join labels using (subject_id)"
    ).fetchall()
    return _Inputs(dict(fingerprints), n_facts)


def _check_variant(connection: Connection, variant: str | None) -> None:
    sql = "select distinct variant from recordings where variant is not null"
    known = [name for (name,) in connection.execute(sql).fetchall()]
    if variant and variant not in known:
        raise WarehouseError(f'No variant is called "{variant}".{did_you_mean(variant, known)}')
