"""Verify and prune."""

import hashlib
from collections.abc import Iterator

import duckdb
import pyarrow.parquet as pq

from warehouse.connection import Connection, reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.operating import ledger, pins
from warehouse.publishing import database
from warehouse.publishing.publish import publish_locked, published_contents, stored_contents
from warehouse.schema import TABLES
from warehouse.schema.declare import Table
from warehouse.storage import commit_log, store
from warehouse.storage.arrow import arrow_schema


def verify(layout: Layout) -> list[str]:
    """Check every file against its checksum and the database against the files."""
    with layout.lock("publish"):
        problems, current = [each.sentence for each in ledger.unfinished_erasures(layout)], []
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


def prune(layout: Layout, keep: int) -> int:
    """Delete old versions, except the newest `keep`, the current one and pinned ones."""
    with layout.lock("publish"):
        with layout.lock("commit"):
            pinned = pins.pinned(layout)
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
