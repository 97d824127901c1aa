"""Make a training set, save it, and make it again."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.connection import Connection, explained, reading
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout
from warehouse.operating import upkeep
from warehouse.querying import export
from warehouse.querying.wide import choose_features, spread
from warehouse.storage import store
from warehouse.training import account, recipe
from warehouse.training.labels import Labels, Study
from warehouse.training.recipe import Recipe, Snapshot

QC_FILTERS = {"any": ["pass", "warn", "fail"], "warn": ["pass", "warn"], "pass": ["pass"]}
_MANIFEST_VERSION = 2


@dataclass(frozen=True)
class Options:
    features: Sequence[str] = ()
    max_age_days: float | None = None
    qc: str = "any"
    folds: int | None = None
    component_qc: str = "any"
    stratify: str | None = None
    variant: str | None = None


@dataclass(frozen=True)
class TrainingSet:
    """A table for modelling, what a reader should know about it, and how to make it again.

    `notes` are warnings. `account` says who is in and out, and what is missing.
    """

    frame: pl.DataFrame
    features: list[str]
    notes: list[str]
    manifest: dict[str, Any]
    _layout: Layout

    @property
    def account(self) -> str:
        return str(self.manifest.get("account", ""))

    def save(self, path: str | Path) -> Path:
        """Write the table, and beside it the manifest, whose path is returned."""
        path = Path(path)
        content = export.encode(self.frame, export.format_of(path))
        manifest = path.with_name(f"{path.name}.manifest.json")
        export.save(manifest, json.dumps(self.manifest).encode())
        export.save(path, content)
        try:
            upkeep.pin(self._layout, self.manifest["snapshot"]["versions"])
        except OSError:
            self.notes.append(
                "The warehouse is read-only, so pruning may remove this set's inputs."
            )
        return manifest


def make(layout: Layout, study: Study, options: Options, known_at: datetime | None) -> TrainingSet:
    for name in ("qc", "component_qc"):
        if (given := getattr(options, name)) not in QC_FILTERS:
            raise WarehouseError(f'{name} is "{given}"; expected one of {", ".join(QC_FILTERS)}.')
    if options.stratify and not options.folds:
        raise WarehouseError("Only folds can be stratified. Give --folds too.")
    then = known_at and recipe.known_at(layout, known_at)
    opened = recipe.restored(layout, then, recipe.current()) if then else reading(layout)
    with opened as connection:
        _check_variant(connection, options.variant)
        labels, left_out = study.labels_in(connection)
        options = replace(options, stratify=options.stratify or study.outcome_column)
        frame, features = _build(connection, recipe.current(), labels, options)
        manifest = {
            "manifest_version": _MANIFEST_VERSION,
            "account": account.summary(connection, frame, features, options.stratify, left_out),
            "options": asdict(options) | {"features": features},
            "snapshot": asdict(then or recipe.published(connection)),
            "checksum": _checksum(frame),
            "labels": labels.to_json(),
            "recipe": recipe.current().packed(),
        }
        notes = [*labels.notes, *account.notes(connection)]
        return TrainingSet(frame, features, notes, manifest, layout)


def remake(layout: Layout, path: Path) -> TrainingSet:
    """Make a saved set again from its versions and its recipe, and check each value."""
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["manifest_version"] > _MANIFEST_VERSION:
            raise WarehouseError(f"{path.name} was saved by a later release. Upgrade evokedb.")
        labels, checksum = Labels.from_json(manifest["labels"]), manifest["checksum"]
        options, snapshot = Options(**manifest["options"]), Snapshot(**manifest["snapshot"])
        saved = Recipe.unpacked(manifest.get("recipe"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise WarehouseError(f"{path} is not a training set's manifest ({error}).") from error
    with explained(), recipe.restored(layout, snapshot, saved) as connection:
        frame, features = _build(connection, saved, labels, options, is_lenient=True)
        notes = account.notes(connection) if saved == recipe.current() else None
    if _checksum(frame) != checksum:
        raise WarehouseError(
            f"{path.name}: the values differ from the saved set. The manifest was edited, a column "
            "was erased, or the set comes from another warehouse. Make a new set."
        )
    if notes is None:
        with recipe.restored(layout, snapshot, recipe.current()) as connection:
            today, _ = _build(connection, recipe.current(), labels, options, is_lenient=True)
            notes = account.corrections(connection, frame, today) + account.notes(connection)
    return TrainingSet(frame, features, notes, manifest, layout)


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
    *,
    is_lenient: bool = False,
) -> tuple[pl.DataFrame, list[str]]:
    """Return the table and its features. `is_lenient` passes over those that no longer exist."""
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
    patterns = [each for each in options.features if each in is_text or not is_lenient]
    features = choose_features([row[0] for row in known if row[2]], patterns, is_text)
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


def _checksum(frame: pl.DataFrame) -> str:
    return store.digest(
        repr([(c.name, [str(v) for v in c.to_list()]) for c in frame.iter_columns()])
    )
