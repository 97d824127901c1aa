"""Bring warehouse.duckdb up to date with the store, and swap it in atomically."""

import shutil
import threading
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import duckdb

from warehouse.connection import Connection, attach, discard_log, new_connection, reading
from warehouse.errors import WarehouseError
from warehouse.layout import FORMAT_VERSION, Layout, sync
from warehouse.people import imports
from warehouse.publishing import database, own_views
from warehouse.querying.wide import write_feature_matrix
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.schema.published import DECLARED, schema_id
from warehouse.storage import store
from warehouse.storage.arrow import read_parquet

# DuckDB 2.0's own file format does not open in 1.x clients.
_STORAGE = "storage_version 'v1.0.0'"
_MEMORY = "3GB"


@dataclass(frozen=True)
class Contents:
    """Which versions and subject imports a database holds, or should.

    `stamps` tell each newest version from a deleted one that had the same number.
    """

    versions: dict[str, list[int]]
    stamps: dict[str, str]
    imports_id: str

    def of(self, recording_id: str) -> tuple[list[int] | None, str | None]:
        return self.versions.get(recording_id), self.stamps.get(recording_id)


def stored_contents(layout: Layout) -> Contents:
    sizes = [(imports.import_number(p), p.stat().st_size) for p in imports.import_files(layout)]
    versions = store.versions(layout)
    stamps = store.newest_fingerprints(layout, versions)
    return Contents(versions, stamps, store.digest(repr((sizes, own_views.texts(layout)))))


def published_contents(layout: Layout) -> Contents | None:
    """None if there is no database that this release can extend."""
    try:
        with reading(layout) as connection:
            ids = connection.execute("select schema_id, imports_id from publication").fetchone()
            rows = connection.execute(
                "select recording_id, list(version order by version), arg_max(fingerprint, version)"
                " from recording_versions group by recording_id"
            ).fetchall()
    except (WarehouseError, duckdb.Error):
        return None
    if not ids or ids[0] != schema_id():
        return None
    return Contents({row[0]: row[1] for row in rows}, {row[0]: row[2] for row in rows}, ids[1])


def publish(layout: Layout, *, rebuild: bool = False) -> bool:
    """Publish what is new, reading only its Parquet. Return whether anything changed."""
    with layout.lock("publish"):
        return publish_locked(layout, rebuild=rebuild)


def publish_locked(layout: Layout, *, rebuild: bool = False) -> bool:
    work = layout.state("publishing")
    shutil.rmtree(work, ignore_errors=True)
    with layout.lock("commit"):
        store.clear_debris(layout)
    wanted, held = stored_contents(layout), None if rebuild else published_contents(layout)
    if wanted == held:
        return False
    try:
        work.mkdir()
        draft = work / "draft"
        if held:
            shutil.copyfile(layout.database, draft)
            # The disk takes the copy while the update is computed, so the last sync is short.
            threading.Thread(target=sync, args=[draft], daemon=True).start()
        with new_connection(temp_directory=str(work / "spill"), memory_limit=_MEMORY) as connection:
            attach(connection, draft, _STORAGE)
            _update(connection, layout, wanted, held)
            connection.execute("checkpoint warehouse")
        _swap(draft, layout)
    except (duckdb.OutOfMemoryException, MemoryError) as error:
        raise WarehouseError(
            f"Publishing {layout.database} ran out of memory. The earlier database is intact and "
            f"nothing stored is lost. It needs up to {_MEMORY}: free that, and run this again."
        ) from error
    except (
        OSError,
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.FatalException,
    ) as error:
        raise WarehouseError(
            f"{layout.database} could not be written ({error}). The earlier database is intact "
            "and nothing stored is lost. Free some space, then run the command again."
        ) from error
    finally:
        shutil.rmtree(work, ignore_errors=True)
    return True


def _swap(draft: Path, layout: Layout) -> None:
    sync(draft)
    discard_log(layout)
    draft.replace(layout.database)
    sync(layout.root)


def _update(
    connection: Connection, layout: Layout, wanted: Contents, held: Contents | None
) -> None:
    before = held.versions if held else {}
    changed = sorted(r for r in wanted.versions | before if not held or held.of(r) != wanted.of(r))
    histories = [
        [store.read_commit(layout, recording, version) for version in wanted.versions[recording]]
        for recording in changed
        if recording in wanted.versions
    ]
    # No one reads the draft, so transactions serve only to save writes, and must stay small.
    is_small = len(changed) <= database.RECORDINGS_PER_INSERT
    if is_small:
        connection.execute("begin")
    if held is None:
        database.create_tables(connection)
    own_views.drop(connection)
    if outdated := [recording for recording in changed if recording in before]:
        for name in (*TABLES, "recording_versions"):
            connection.execute(
                f"delete from {name} where recording_id in (select unnest($1))", [outdated]
            )
    database.load(connection, layout, [store.current(each) for each in histories], TABLES.values())
    database.insert_rows(connection, "recording_versions", version_rows(histories))
    has_same_subjects = held is not None and held.imports_id == wanted.imports_id
    if not has_same_subjects:
        connection.execute("delete from subject_imports")
        facts = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS)
        database.insert(connection, "subject_imports", facts)
    connection.execute("delete from publication")
    ids = [FORMAT_VERSION, schema_id(), wanted.imports_id]
    connection.execute("insert into publication values (?, ?, ?)", ids)
    if not is_small:
        connection.execute("begin")

    if has_same_subjects and is_small:
        database.update_models(connection, changed)
    else:
        database.run_models(connection, tables_only=held is not None)
    if held is None:
        database.describe(connection)
    database.comment(connection, computed_only=held is not None)
    write_feature_matrix(connection)
    connection.execute("commit")
    if views := own_views.texts(layout):
        own_views.create(connection, views)


def version_rows(histories: list[list[store.Commit]]) -> list[dict[str, object]]:
    copied = [column.name for column in DECLARED["recording_versions"].columns]
    return [
        {name: getattr(commit, name, None) for name in copied}
        | {
            "is_current": commit is store.current(commits),
            "ingested_at": datetime.fromisoformat(commit.ingested_at),
        }
        for commits in histories
        for commit in commits
    ]
