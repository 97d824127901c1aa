"""Make a training set, save it, and make it again."""

import json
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
from warehouse.querying.wide import choose_features, spread
from warehouse.storage import store
from warehouse.training import account, recipe
from warehouse.training.labels import Labels
from warehouse.training.manifest import QC_FILTERS, Manifest, Options, checksum, read_manifest
from warehouse.training.recipe import Recipe, Snapshot
from warehouse.training.study import Study

_NORMS = dict.fromkeys(("setup_id", "component", "measure"), str) | {"mean": float, "sd": float}


@dataclass(frozen=True)
class _Inputs:
    """What must still be stored when a set is saved: its versions, and its people's facts."""

    fingerprints: dict[str, str]
    n_facts: int


@dataclass(frozen=True)
class TrainingSet:
    """A table for modelling, what a reader should know about it, and how to make it again.

    `notes` are warnings. `account` says who is in and out, and what is missing.
    """

    frame: pl.DataFrame
    features: list[str]
    notes: list[str]
    manifest: dict[str, Any]
    account: str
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


def make(layout: Layout, study: Study, options: Options, known_at: datetime | None) -> TrainingSet:
    if options.stratify and not options.folds:
        raise WarehouseError("Only folds can be stratified. Give --folds too.")
    then = known_at and recipe.known_at(layout, known_at)
    opened = recipe.restored(layout, then, recipe.current()) if then else reading(layout)
    with opened as connection:
        _check_variant(connection, options.variant)
        rows = study.rows_in(connection)
        labels, left_out = rows.labels, rows.left_out
        options = replace(
            options, stratify=options.stratify or next(iter(study.outcome_columns), None)
        )
        frame, features = _build(connection, recipe.current(), labels, options)
        missing = rows.remarks + account.what_is_missing(
            connection, frame, features, options.stratify
        )
        named, counted = (
            "\n".join([*account.who_is_in(frame, len(features), left_out, is_named=each), *missing])
            for each in (True, False)
        )
        manifest = Manifest(
            labels,
            replace(options, features=features),
            recipe.used(connection),
            recipe.current(),
            checksum(frame),
            counted,
            account.notes(connection),
            text_features=[name for name in features if frame[name].dtype == pl.String],
            norms=_norms_used(connection),
        )
        notes = [*labels.notes, *(manifest.notes or ())]
        inputs = _inputs(connection)
    return TrainingSet(frame, features, notes, manifest.to_json(), named, layout, inputs)


def remake(layout: Layout, path: Path) -> TrainingSet:
    """Make a saved set again from its versions and its recipe, and check each value."""
    saved, stored = read_manifest(path)
    labels, options, snapshot = saved.labels, saved.options, saved.snapshot
    with explained(), recipe.restored(layout, snapshot, saved.recipe) as connection:
        frame, features = _build(connection, saved.recipe, labels, options, saved)
        inputs = _inputs(connection)
    # Earlier releases listed every recording, so a version that is gone may not have been used.
    if checksum(frame) != saved.checksum:
        for recording, version in snapshot.missing_in(layout):
            raise WarehouseError(
                f"Version {version} of {recording} is not in {layout.root}: it was pruned or "
                "forgotten, or the set comes from another warehouse. Make a new set."
            )
        raise WarehouseError(
            f"{path.name}: the values differ from the saved set. The manifest was edited, a person "
            "or a column was erased, or the set comes from another warehouse. Make a new set."
        )
    notes = saved.notes
    if notes is None or saved.recipe != recipe.current():
        with recipe.restored(layout, snapshot, recipe.current()) as connection:
            today, _ = _build(connection, recipe.current(), labels, options, saved)
            notes = account.corrections(connection, frame, today) + (
                notes or account.notes(connection)
            )
    return TrainingSet(frame, features, list(notes), stored, saved.account, layout, inputs)


def _inputs(connection: Connection) -> _Inputs:
    fingerprints = connection.execute(
        "select recording_id, fingerprint from recordings semi join matches using (recording_id)"
    ).fetchall()
    ((n_facts,),) = connection.execute(
        "select count(*) from subject_imports semi join labels using (subject_id)"
    ).fetchall()
    return _Inputs(dict(fingerprints), n_facts)


def _norms_used(connection: Connection) -> list[tuple[str, str, str, float, float]]:
    return connection.execute(
        "from norms where setup_id in (select setup_id from recording_setups semi join matches"
        " using (recording_id)) order by all"
    ).fetchall()


def _check_variant(connection: Connection, variant: str | None) -> None:
    sql = "select distinct variant from recordings where variant is not null"
    known = [name for (name,) in connection.execute(sql).fetchall()]
    if variant and variant not in known:
        raise WarehouseError(f'No variant is called "{variant}".{did_you_mean(variant, known)}')


def _build(
    connection: Connection,
    own: Recipe,
    labels: Labels,
    options: Options,
    saved: Manifest | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """Return the table and its features. A `saved` set fixes the columns and the norms."""
    connection.execute(
        "create temp table options as select []::varchar[] as features, $1 as qc_statuses,"
        " $2 as component_statuses, $3::double as max_age_days, $4::varchar as variant",
        [
            QC_FILTERS[options.qc],
            QC_FILTERS[options.component_qc],
            options.max_age_days,
            options.variant,
        ],
    )
    connection.execute(own.known)
    known = connection.execute("from known_features order by feature").fetchall()
    is_text = {name: text for name, text, _ in known}
    if saved is None:
        features = choose_features([row[0] for row in known if row[2]], options.features, is_text)
    else:
        features = list(options.features)
        texts = saved.text_features
        is_text = {n: is_text.get(n, False) if texts is None else n in texts for n in features}
    if saved and saved.norms is not None:
        connection.register("saved", pl.DataFrame(saved.norms, _NORMS, orient="row").to_arrow())
        connection.execute("create temp table norms as from saved")
    connection.execute("update options set features = ?", [features])
    keys = labels.frame.select("subject_id", "as_of").with_row_index("row_index")
    connection.register("labels", keys.to_arrow())
    connection.execute(own.matched)

    mixed = connection.execute("select feature from mixed_setups order by feature").fetchall()
    columns = {name: is_text[name] for name in features} | {name: True for (name,) in mixed}
    added = {"session_id", "recorded_at", *columns, *(["fold"] if options.folds else [])}
    frame = labels.frame.rename(lambda name: f"label_{name}" if name.lower() in added else name)
    latest = connection.sql(
        "select session_id, recorded_at from labels left join (select * from matches qualify"
        " row_number() over (partition by row_index order by available_at desc, recording_id) = 1)"
        " using (row_index) order by row_index"
    ).pl()
    values = spread(connection, "from cells", len(frame), columns)
    frame = frame.hstack(latest).hstack([pl.Series(name, each) for name, each in values.items()])
    if options.folds:
        frame = frame.with_columns(_folds(labels.frame, options.folds, options.stratify))
    return frame, features


def _folds(labels: pl.DataFrame, n_folds: int, stratify: str | None) -> pl.Series:
    """Deal subjects into folds in the order of their label and hash, so that no one is in two."""
    shuffled = sorted(set(labels["subject_id"]), key=store.digest)
    if not 2 <= n_folds <= len(shuffled):
        raise WarehouseError(
            f"Expected 2 to {len(shuffled)} folds (the number of subjects), not {n_folds}."
        )
    if stratify:
        if stratify not in labels.columns:
            raise WarehouseError(
                f'The labels have no column "{stratify}" to stratify by, only '
                f"{', '.join(labels.columns)}."
            )
        # A person whose rows have several labels goes by the last.
        ranked = labels.sort("as_of").select("subject_id", rank=pl.col(stratify).rank("dense"))
        ranks = dict(ranked.drop_nulls().rows())
        shuffled.sort(key=lambda subject: ranks.get(subject, 0))
    fold = {subject: index % n_folds for index, subject in enumerate(shuffled)}
    return pl.Series("fold", [fold[subject] for subject in labels["subject_id"]], pl.Int32)
