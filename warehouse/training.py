"""Point-in-time training tables, and the manifests that make them again."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from warehouse import database, export, store, subjects, upkeep
from warehouse.arrow import read_parquet
from warehouse.connection import Connection, new_connection, reading
from warehouse.errors import WarehouseError
from warehouse.labels import Labels
from warehouse.layout import Layout
from warehouse.models import models
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.wide import choose_features, spread

QC_FILTERS = {"any": ["pass", "warn", "fail"], "warn": ["pass", "warn"], "pass": ["pass"]}
_MANIFEST_VERSION = 1


@dataclass(frozen=True)
class Options:
    features: Sequence[str] = ()
    max_age_days: float | None = None
    qc: str = "any"
    folds: int | None = None


@dataclass(frozen=True)
class Snapshot:
    """One state of the warehouse: each recording's version, and the last subject import.

    `stale` recordings had a later version that failed, which QC warns of.
    """

    versions: dict[str, int]
    last_import: int
    stale: list[str]


@dataclass(frozen=True)
class TrainingSet:
    """A table for modelling, what a reader should know about it, and how to make it again."""

    frame: pl.DataFrame
    features: list[str]
    notes: list[str]
    manifest: dict[str, Any]
    _layout: Layout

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


def make(
    layout: Layout, labels: Labels, options: Options, known_at: datetime | None
) -> TrainingSet:
    if options.qc not in QC_FILTERS:
        raise WarehouseError(f'qc is "{options.qc}"; expected one of {", ".join(QC_FILTERS)}.')
    if known_at is None:
        with reading(layout) as connection:
            return _build(connection, layout, labels, options, _published(connection))
    snapshot = _known_at(layout, known_at)
    with _restored(layout, snapshot) as connection:
        return _build(connection, layout, labels, options, snapshot)


def remake(layout: Layout, path: Path, *, has_options: bool) -> TrainingSet:
    """Make a saved set again from the versions that it was made from, and check each value."""
    if has_options:
        raise WarehouseError(f"{path.name} already fixes every option. Give it alone.")
    try:
        manifest = json.loads(path.read_bytes())
        labels, checksum = Labels.from_json(manifest["labels"]), manifest["checksum"]
        options, snapshot = Options(**manifest["options"]), Snapshot(**manifest["snapshot"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise WarehouseError(f"{path} is not a training set's manifest ({error}).") from error
    with _restored(layout, snapshot) as connection:
        result = _build(connection, layout, labels, options, snapshot)
    if result.manifest["checksum"] != checksum:
        raise WarehouseError(
            f"{path.name}: the values differ from the saved set. The manifest was edited, it comes "
            "from another warehouse, or a release corrected a result. Make a new set."
        )
    return result


def _published(connection: Connection) -> Snapshot:
    versions = connection.execute("select recording_id, version from recordings").fetchall()
    last = connection.execute(
        "select coalesce(max(import_number), 0) from subject_imports"
    ).fetchall()
    stale = connection.execute(
        "select recording_id from qc_findings where rule = 'stale'"
    ).fetchall()
    return Snapshot(dict(sorted(versions)), last[0][0], sorted(name for (name,) in stale))


def _known_at(layout: Layout, moment: datetime) -> Snapshot:
    versions, stale = {}, []
    for recording, commits in store.all_histories(layout).items():
        known = [each for each in commits if datetime.fromisoformat(each.ingested_at) <= moment]
        shown = store.current(known).version if known else 0
        following = commits[len(known)].version if len(known) < len(commits) else None
        stored = {each.version for each in commits}
        # A pruned version between the one shown and the next may have been the current one.
        is_before_all = moment < datetime.fromisoformat(commits[0].first_ingested_at)
        if following and not is_before_all and set(range(shown + 1, following)) - stored:
            raise WarehouseError(
                f"A version of {recording} that may have been current at {moment:%Y-%m-%d %H:%M} "
                "UTC was pruned. Choose a later time, or use a saved set's manifest."
            )
        if known:
            versions[recording] = shown
            stale += [recording] if shown != known[-1].version else []
    imports = read_parquet(subjects.import_files(layout), SUBJECT_IMPORTS[-2:]).to_pylist()
    numbers = (row["import_number"] for row in imports if row["imported_at"] <= moment)
    return Snapshot(versions, max(numbers, default=0), stale)


@contextmanager
def _restored(layout: Layout, snapshot: Snapshot) -> Iterator[Connection]:
    """Build, in memory, as much of the database as features need, as it was then."""
    for recording, version in snapshot.versions.items():
        if not store.folder(layout, recording, version).is_dir():
            raise WarehouseError(
                f"Version {version} of {recording} is not in {layout.root}: it was pruned or "
                "forgotten, or the set comes from another warehouse. Make a new set."
            )
    commits = [store.read_commit(layout, *pair) for pair in snapshot.versions.items()]
    needed = {"feature_values"}
    for model in reversed(models()):
        needed |= set(model.words) if model.name in needed else set()
    imports = [
        p
        for p in subjects.import_files(layout)
        if subjects.import_number(p) <= snapshot.last_import
    ]
    with new_connection() as connection:
        database.create_tables(connection)
        database.load(connection, layout, commits, [t for t in TABLES.values() if t.name in needed])
        database.insert(connection, "subject_imports", read_parquet(imports, SUBJECT_IMPORTS))
        failed = {"version": 0, "is_current": False, "reason": "failed"}
        database.insert_rows(
            connection, "recording_versions", [failed | {"recording_id": r} for r in snapshot.stale]
        )
        database.run_models(connection)
        yield connection


def _build(
    connection: Connection, layout: Layout, labels: Labels, options: Options, snapshot: Snapshot
) -> TrainingSet:
    catalog = connection.execute("select feature from feature_catalog order by feature").fetchall()
    features = choose_features([name for (name,) in catalog], options.features)
    frame = labels.frame
    added = ["session_id", "recorded_at", *features, *(["fold"] if options.folds else [])]
    frame = frame.rename({name: f"label_{name}" for name in frame.columns if name.lower() in added})

    keys = frame.select("subject_id", "as_of").with_row_index("row_index")
    connection.register("labels", keys.to_arrow())
    connection.execute(
        "create temp table matches as select * from point_in_time('labels', $1, $2, $3)",
        [features, QC_FILTERS[options.qc], options.max_age_days],
    )
    latest = connection.sql(
        "select session_id, recorded_at from labels left join (select * from matches qualify"
        " row_number() over (partition by row_index order by available_at desc, recording_id) = 1)"
        " using (row_index) order by row_index"
    ).pl()
    values = spread(connection, "select recording_id, row_index from matches", len(frame), features)
    frame = frame.hstack(latest).hstack([pl.Series(name, each) for name, each in values.items()])
    if options.folds:
        frame = frame.with_columns(_folds(frame["subject_id"], options.folds))
    manifest = {
        "manifest_version": _MANIFEST_VERSION,
        "options": asdict(options) | {"features": features},
        "snapshot": asdict(snapshot),
        "labels": labels.to_json(),
        "checksum": _checksum(frame),
    }
    return TrainingSet(frame, features, _notes(connection, latest), manifest, layout)


def _folds(subject_ids: pl.Series, n_folds: int) -> pl.Series:
    """Deal subjects into folds in the order of their hashes, so that no one is in two."""
    shuffled = sorted(set(subject_ids), key=store.digest)
    if not 2 <= n_folds <= len(shuffled):
        raise WarehouseError(
            f"Expected 2 to {len(shuffled)} folds (the number of subjects), not {n_folds}."
        )
    fold = {subject: index % n_folds for index, subject in enumerate(shuffled)}
    return pl.Series("fold", [fold[subject] for subject in subject_ids], pl.Int32)


def _checksum(frame: pl.DataFrame) -> str:
    return store.digest(
        repr([(c.name, [str(v) for v in c.to_list()]) for c in frame.iter_columns()])
    )


_NOTES = {
    "These subjects have no recording": """
        select distinct subject_id from labels anti join recordings using (subject_id)""",
    "These recordings have no known date, so they are never matched": """
        select recording_id from recording_times semi join labels using (subject_id)
        where available_at is null""",
    "These have no known time zone, so they count from 12 hours after their clock time": """
        select recording_id from recording_times semi join labels using (subject_id)
        where recorded_at is null and available_at is not null""",
    "These may give local time as UTC, and so count from too early; ingest with --timezone": """
        select recording_id from qc_findings semi join matches using (recording_id)
        where rule = 'zone'""",
    "These were still being recorded at an as_of that uses them": """
        select distinct recording_id from matches join labels using (row_index)
        join recordings using (recording_id)
        where epoch(as_of) < epoch(matches.recorded_at) + last_run_lag_s + duration_s / n_runs""",
    "These are dated before the person's injury, so one of the two dates may be wrong": """
        select recording_id from qc_findings semi join matches using (recording_id)
        where rule = 'before_injury'""",
    "These paradigms' features mix different settings; ingest their recordings again": """
        select distinct paradigm from recordings semi join matches using (recording_id)
        group by paradigm, task having count(distinct settings_id) > 1""",
}


def _notes(connection: Connection, latest: pl.DataFrame) -> list[str]:
    notes = []
    for problem, sql in _NOTES.items():
        if names := sorted(name for (name,) in connection.execute(sql).fetchall()):
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            notes.append(f"{problem}: {', '.join(names[:5])}{more}.")
    if n_empty := latest["session_id"].null_count():
        notes.append(
            f"{n_empty} of {len(latest)} rows have no recording by their as_of, and hold NULLs."
        )
    return notes
