"""Verify, prune and erase."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from userfiles.sheets import column_key
from warehouse.connection import Connection, reading
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, write_atomically, write_json
from warehouse.operating import ledger
from warehouse.people import imports
from warehouse.people.columns import attribute_of
from warehouse.publishing import database
from warehouse.publishing.publish import publish_locked, published_contents, stored_contents
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.schema.declare import Table
from warehouse.storage import commit_log, store
from warehouse.storage.arrow import arrow_schema, read_parquet


def verify(layout: Layout) -> list[str]:
    """Check every file against its checksum and the database against the files."""
    with layout.lock("publish"):
        problems, current = [], []
        for recording, numbers in store.versions(layout).items():
            try:
                commits = [store.read_commit(layout, recording, number) for number in numbers]
            except WarehouseError as error:
                problems.append(str(error))
                continue
            current.append(store.current(commits))
            problems += [problem for commit in commits for problem in _damage(layout, commit)]
        if problems:
            return problems
        if published_contents(layout) != stored_contents(layout):
            return [f"{layout.database} is missing, damaged or out of date. Run `evokedb rebuild`."]
        try:
            with reading(layout) as connection:
                names = [
                    t.name for t in TABLES.values() if not _agrees(connection, layout, t, current)
                ]
        except duckdb.Error as error:
            return [f"{layout.database} is damaged ({error}). Run `evokedb rebuild`."]
        return [
            f"{name} in {layout.database} differs from the Parquet. Run `evokedb rebuild`."
            for name in names
        ]


def _damage(layout: Layout, commit: store.Commit) -> Iterator[str]:
    advice = "Restore it, or delete its folder and ingest the recording again."
    for name, expected in commit.checksums.items():
        path = store.folder(layout, commit.recording_id, commit.version) / name
        if not path.is_file():
            yield f"{path} is missing. {advice}"
        elif hashlib.sha256(path.read_bytes()).hexdigest() != expected:
            yield f"{path} does not match its checksum. {advice}"


def _agrees(
    connection: Connection, layout: Layout, table: Table, commits: list[store.Commit]
) -> bool:
    def total(relation: str) -> int:
        sql = f"select coalesce(sum(hash(rows)), 0) from {relation} as rows"
        return int(connection.execute(sql).fetchall()[0][0])

    stored = 0
    for rows in database.batches(layout, table, commits):
        connection.register("incoming", rows)
        stored += total("incoming")
    return stored == total(table.name)


def table_faults(layout: Layout, commit: store.Commit) -> dict[str, list[str]]:
    """Name a version's tables that depart from their declared schema, or repeat a key."""
    faults: dict[str, list[str]] = {"schema": [], "unique_keys": []}
    for table in TABLES.values():
        for path in database.table_files(layout, table, [commit]):
            rows = pq.ParquetFile(path).read()
            if any(field not in arrow_schema(table.columns) for field in rows.schema):
                faults["schema"].append(table.name)
            elif (
                rows.group_by(["recording_id", *(table.key or ())]).aggregate([]).num_rows
                < rows.num_rows
            ):
                faults["unique_keys"].append(table.name)
    return faults


def pin(layout: Layout, versions: dict[str, int]) -> None:
    """Keep the versions behind a saved training set from being pruned."""
    content = json.dumps(versions, sort_keys=True)
    with layout.lock("commit"):
        write_atomically(
            layout.state("pins") / f"{store.digest(content)[:16]}.json", content.encode()
        )


def _pins(layout: Layout) -> dict[Path, dict[str, int]]:
    return {path: json.loads(path.read_bytes()) for path in layout.state("pins").glob("*.json")}


def prune(layout: Layout, keep: int) -> int:
    """Delete old versions, except the newest `keep`, the current one and pinned ones."""
    with layout.lock("publish"):
        with layout.lock("commit"):
            pinned = {pair for versions in _pins(layout).values() for pair in versions.items()}
            old = [
                store.folder(layout, recording, commit.version)
                for recording, commits in commit_log.read(layout).items()
                for commit in commits[:-keep]
                if commit is not store.current(commits)
                and (recording, commit.version) not in pinned
            ]
            store.remove(layout, old)
        publish_locked(layout)
    return len(old)


def forget(layout: Layout, subject_id: str, *, block: bool = True) -> list[store.Commit] | None:
    """Erase a person from the store and the database. None means that no one has this id.

    The tombstone is written first, so running this again finishes an interrupted call.
    """
    with layout.lock("publish"):
        with layout.lock("commit"):
            histories = commit_log.read(layout)
            own = {r for r, commits in histories.items() if commits[0].subject_id == subject_id}
            # A duplicate under another name is the same person's signal.
            own |= {
                r for r, commits in histories.items() if store.current(commits).duplicate_of in own
            }
            erased = [commit for recording in sorted(own) for commit in histories[recording]]
            known = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS)
            waiting = [each.subject_id for each in ledger.written(layout)]
            is_known = bool(erased) or subject_id in (*known["subject_id"].to_pylist(), *waiting)
            if not (is_known or store.is_forgotten(layout, subject_id)):
                return None
            # Signals that this subject merely duplicates still belong to their first owner.
            keys = {c.signal_key for c in erased if c.signal_key and not c.duplicate_of}
            for name in (subject_id, *keys) if block else ():
                write_atomically(store.tombstone(layout, name), b"")
            _unlink_traces(layout, own, keys)
            ledger.update(layout, lambda each: each.subject_id == subject_id)
            shutil.rmtree(layout.state("surveys"), ignore_errors=True)
            imports.erase(layout, "subject_id", {subject_id})
            store.remove(layout, [store.folder(layout, recording) for recording in own])
        # Deleted rows would linger in the free blocks of an updated file.
        publish_locked(layout, rebuild=True)
    return erased


def erase_column(layout: Layout, header: str) -> int:
    """Erase an imported attribute or outcome everywhere, and return how many cells it had."""
    with layout.lock("publish"):
        with layout.lock("commit"):
            known = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS)["attribute"]
            is_stored_so = column_key(header) in known.to_pylist()
            attribute = column_key(header) if is_stored_so else attribute_of(header)
            mark = imports.tombstone(layout, attribute)
            if attribute not in known.to_pylist() and not mark.exists():
                raise WarehouseError(
                    f'No imported column is called "{attribute}".'
                    f"{did_you_mean(attribute, set(known.to_pylist()))}"
                )
            write_atomically(mark, b"")
            n_erased = imports.erase(layout, "attribute", {attribute})
        publish_locked(layout, rebuild=True)
    return n_erased


def _unlink_traces(layout: Layout, recordings: set[str], signal_keys: set[str]) -> None:
    for key in signal_keys:
        (layout.state("signals") / key).unlink(missing_ok=True)
    for recording in recordings:
        (layout.overrides / f"{recording}.toml").unlink(missing_ok=True)
    for path, versions in _pins(layout).items():
        kept = {recording: n for recording, n in versions.items() if recording not in recordings}
        write_json(path, kept)
