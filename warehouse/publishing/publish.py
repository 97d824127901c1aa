"""Bring warehouse.duckdb up to date with the store, and swap it in atomically."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import duckdb

from warehouse.connection import Connection, attach, new_connection, reading
from warehouse.errors import WarehouseError
from warehouse.layout import FORMAT_VERSION, Layout
from warehouse.people import imports
from warehouse.publishing import database, matrix, own_views, spare
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.schema.published import DECLARED, schema_id
from warehouse.storage import commit_log, store
from warehouse.storage.arrow import read_parquet

# DuckDB 2.0's own file format does not open in 1.x clients.
_STORAGE = "storage_version 'v1.0.0'"
_MEMORY = "3GB"
_FEW = database.RECORDINGS_PER_INSERT


@dataclass(frozen=True)
class Contents:
    """Which recordings and subject imports a database holds, or should.

    Each recording has its subject, its versions and the newest one's fingerprint, which tells that
    from a deleted version of the same number.
    """

    recordings: dict[str, tuple[str, list[int], str]]
    imports_id: str


def stored_contents(layout: Layout) -> Contents:
    sizes = [(imports.import_number(p), p.stat().st_size) for p in imports.import_files(layout)]
    recordings = {
        name: (own[-1].subject_id, [each.version for each in own], own[-1].fingerprint)
        for name, own in commit_log.read(layout).items()
    }
    return Contents(recordings, store.digest(repr((sizes, own_views.texts(layout)))))


def published_contents(layout: Layout) -> Contents | None:
    try:
        with reading(layout) as connection:
            return _contents(connection)
    except (WarehouseError, duckdb.Error):
        return None


def _contents(connection: Connection) -> Contents | None:
    """None if it is no database that this release can extend."""
    ids = connection.execute("select schema_id, imports_id from publication").fetchone()
    if not ids or ids[0] != schema_id():
        return None
    rows = connection.execute(
        "select recording_id, min(subject_id), list_sort(list(version)),"
        " arg_max(fingerprint, version) from recording_versions group by recording_id"
    ).fetchall()
    return Contents({row[0]: row[1:] for row in rows}, ids[1])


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
        if held is None:
            spare.path(layout).unlink(missing_ok=True)  # it may hold what was erased
        draft = work / "draft"
        held = held and _start_draft(layout, draft, held)
        with new_connection(temp_directory=str(work / "spill"), memory_limit=_MEMORY) as connection:
            attach(connection, draft, _STORAGE)
            is_small_change = _update(connection, layout, wanted, held)
            connection.execute("checkpoint warehouse")
        spare.swap_in(layout, draft, is_small_change=is_small_change)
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


def _start_draft(layout: Layout, draft: Path, published: Contents) -> Contents:
    """Start from the spare, or else from a copy. Return what the draft holds."""
    if spare.take(layout, draft):
        with suppress(duckdb.Error), new_connection() as connection:
            attach(connection, draft)
            if held := _contents(connection):
                return held
    draft.unlink(missing_ok=True)
    shutil.copyfile(layout.database, draft)
    return published


def _update(
    connection: Connection, layout: Layout, wanted: Contents, held: Contents | None
) -> bool:
    """Bring the draft from what it holds to what is wanted. Return whether that was little."""
    before, after = held.recordings if held else {}, wanted.recordings
    both = before | after
    changed = sorted(name for name in both if before.get(name) != after.get(name))
    histories = [
        [store.read_commit(layout, name, version) for version in after[name][1]]
        for name in changed
        if name in after
    ]
    if held is None:
        database.create_tables(connection)
    # No one reads the draft, so a transaction serves only to save writes, and must stay small.
    if len(changed) <= _FEW:
        connection.execute("begin")
    own_views.drop(connection)
    if outdated := [name for name in changed if name in before]:
        for name in (*TABLES, "recording_versions"):
            connection.execute(
                f"delete from {name} where {database.among('recording_id', outdated)}"
            )
    database.load(connection, layout, [store.current(each) for each in histories], TABLES.values())
    database.insert_rows(connection, "recording_versions", version_rows(histories))
    if len(changed) > _FEW:
        connection.execute("begin")
    people = {both[name][0] for name in changed}
    if held is None:
        _load_imports(connection, layout)
    elif held.imports_id != wanted.imports_id:
        facts = set(connection.execute("from subject_facts").fetchall())
        _load_imports(connection, layout)
        people |= {
            row[0] for row in facts ^ set(connection.execute("from subject_facts").fetchall())
        }
    connection.execute("delete from publication")
    ids = [FORMAT_VERSION, schema_id(), wanted.imports_id]
    connection.execute("insert into publication values (?, ?, ?)", ids)

    if is_small := held is not None and len(people) <= _FEW:
        database.update_models(connection, people, (k for k, v in both.items() if v[0] in people))
    else:
        database.run_models(connection, tables_only=held is not None)
        if held is None:
            database.describe(connection)
        database.comment(connection, computed_only=held is not None)
        matrix.write(connection)
    connection.execute("commit")
    if views := own_views.texts(layout):
        own_views.create(connection, views)
    return is_small


def _load_imports(connection: Connection, layout: Layout) -> None:
    connection.execute("delete from subject_imports")
    facts = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS)
    database.insert(connection, "subject_imports", facts)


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
