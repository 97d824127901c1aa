"""Erase one person from Dagster's history, but leave everyone else's."""

import shutil
import sqlite3
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

from filelock import Timeout

from warehouse.layout import Layout, write_atomically
from warehouse.storage import store

_DUE = "erase"


def erase(layout: Layout, subject_ids: Collection[str]) -> None:
    """If Dagster is running, this is done when it stops, or at its next start."""
    if not (subject_ids and layout.dagster.is_dir()):
        return
    due = layout.dagster / _DUE
    names = [*(due.read_text().split() if due.exists() else ()), *map(store.id_prefix, subject_ids)]
    write_atomically(due, "\n".join(names).encode())
    with suppress(Timeout), layout.lock("schedule", wait=False):
        erase_what_is_due(layout)


def is_due(layout: Layout) -> bool:
    return (layout.dagster / _DUE).exists()


def erase_what_is_due(layout: Layout) -> None:
    """Dagster has no call that erases by content, so this sweeps its SQLite files and logs."""
    home = layout.dagster
    if not is_due(layout):
        return
    # Format 1's release left this file empty, and meant all of the history by it.
    if not (names := (home / _DUE).read_text().split()):
        shutil.rmtree(home)
        return
    # The sensor's ticks name waiting people in many ways, and are no run's history.
    shutil.rmtree(home / "schedules", ignore_errors=True)
    for run_id in _sweep(home / "history" / "runs.db", names):
        names.append(run_id)
        shutil.rmtree(home / "storage" / run_id, ignore_errors=True)
        for shard in (home / "history" / "runs").glob(f"{run_id}.db*"):
            shard.unlink()
    for path in list(home.rglob("*.db")):
        if any(_mentions(each, names) for each in path.parent.glob(f"{path.name}*")):
            _sweep(path, names)
    for path in list(home.rglob("*")):
        is_log = path.is_file() and ".db" not in path.name and path != home / _DUE
        if is_log and _mentions(path, names):
            path.unlink()
    (home / _DUE).unlink()


def _mentions(path: Path, names: Collection[str]) -> bool:
    content = path.read_bytes()
    return any(name.encode() in content or name in path.name for name in names)


def _sweep(path: Path, names: Collection[str]) -> list[str]:
    """Delete every row that holds one of the names. Return the ids of the runs among them."""
    run_ids: list[str] = []
    if not path.is_file():
        return run_ids
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        tables = database.execute("select name from sqlite_master where type = 'table'").fetchall()
        for (table,) in tables:
            columns = [row[1] for row in database.execute(f'pragma table_info("{table}")')]
            test = " or ".join(f'instr("{column}", :name)' for column in columns)
            for name in names:
                if table == "runs":
                    rows = database.execute(f"select run_id from runs where {test}", {"name": name})
                    run_ids += [run_id for (run_id,) in rows]
                database.execute(f'delete from "{table}" where {test}', {"name": name})
        database.execute("vacuum")
    return run_ids
