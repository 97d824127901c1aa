"""The SQL that a training set is made by, and the past states of the warehouse that it runs on.

A manifest holds its recipe, so no later change to our SQL can change a saved set.
"""

import base64
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from warehouse.connection import Connection, lock_down, new_connection
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.people import imports
from warehouse.publishing import database
from warehouse.publishing.declared_sql import expanded
from warehouse.publishing.models import needed_for, parse
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.schema.published import DECLARED
from warehouse.storage import commit_log, store
from warehouse.storage.arrow import read_parquet, to_arrow
from warehouse.training.labels import Labels

# SQL for the recording that a row of `matches` is of, since the row may name an earlier state.
WHOLE_ID = f"split_part(recording_id, '{store.STATE_MARK}', 1)"
_HERE = Path(__file__).parent
_MAX_BYTES = 10_000_000


@dataclass(frozen=True)
class Recipe:
    """Four scripts, which comment lines such as `-- loaded` part in its text.

    `tables` and `models` build the database. `known` lists its features, and `matched` gives the
    temporary `matches`, `cells` and `mixed_setups`: see matching.sql.
    """

    tables: str
    models: str
    known: str
    matched: str

    @classmethod
    def of(cls, text: str) -> "Recipe":
        return cls(*re.split(r"^-- (?:loaded|known|matched)\n", text, flags=re.MULTILINE))

    def packed(self) -> str:
        text = (
            f"{self.tables}-- loaded\n{self.models}-- known\n{self.known}-- matched\n{self.matched}"
        )
        return base64.b64encode(zlib.compress(text.encode())).decode()

    @classmethod
    def unpacked(cls, packed: str | None) -> "Recipe":
        if packed is None:
            return cls.of((_HERE / "format-1.sql").read_text(encoding="utf-8"))
        try:
            return cls.of(
                zlib.decompressobj().decompress(base64.b64decode(packed), _MAX_BYTES).decode()
            )
        except zlib.error as error:
            raise ValueError("its recipe is damaged") from error


@cache
def current() -> Recipe:
    matching = expanded((_HERE / "matching.sql").read_text(encoding="utf-8"))
    needed = needed_for(*parse("matching", matching).words, "outcomes")
    names = {word for model in needed for word in model.words} | {*parse("", matching).words}
    tables = "".join(f"{database.definition(name)};\n" for name in DECLARED if name in names)
    return Recipe.of(f"{tables}-- loaded\n{''.join(model.sql for model in needed)}{matching}")


@dataclass(frozen=True)
class Snapshot:
    """One state of the warehouse, or of the part that a set used.

    It has each recording's version, and the last subject import. `stale` recordings had a later
    version that failed. `states` are recordings as they stood before a pause: see `state_id`.
    """

    versions: dict[str, int]
    last_import: int
    stale: list[str]
    states: list[str] = field(default_factory=list)

    def missing_in(self, layout: Layout) -> list[tuple[str, int]]:
        return [p for p in self.versions.items() if not store.folder(layout, *p).is_dir()]


def snapshot_of(connection: Connection, among: str = "recordings") -> Snapshot:
    """Return the state of the recordings in a table, such as the `matches` of a set just built."""
    ids = {name for (name,) in connection.execute(f"select recording_id from {among}").fetchall()}
    whole = set(map(store.whole_id, ids))
    versions = connection.execute("select recording_id, version from recordings").fetchall()
    ((last_import,),) = connection.execute(
        "select coalesce(max(import_number), 0) from subject_imports"
    ).fetchall()
    stale = connection.execute("select recording_id from findings where code = 'stale'").fetchall()
    return Snapshot(
        {name: version for name, version in sorted(versions) if name in whole},
        last_import,
        sorted(name for (name,) in stale if name in whole),
        sorted(ids - whole),
    )


def states_needed(connection: Connection, labels: Labels) -> list[str]:
    """Name the earlier states of each recording that has some row's time between its runs."""
    connection.register("asked", labels.frame.select("subject_id", "as_of").to_arrow())
    found = connection.execute(
        "select distinct recording_id, n_earlier_states from asked"
        " join recording_times using (subject_id) join recordings using (recording_id)"
        " where started_at <= as_of and as_of < available_at and n_earlier_states > 0"
    ).fetchall()
    return sorted(store.state_id(name, n + 1) for name, count in found for n in range(count))


def known_at(layout: Layout, moment: datetime) -> Snapshot:
    versions, stale = {}, []
    for recording, commits in commit_log.read(layout).items():
        known = [each for each in commits if datetime.fromisoformat(each.ingested_at) <= moment]
        shown = store.current(known).version if known else 0
        following = commits[len(known)].version if len(known) < len(commits) else None
        stored = {each.version for each in commits}
        # A pruned version between the one shown and the next may have been the current one.
        is_before_all = moment < datetime.fromisoformat(commits[0].first_ingested_at)
        absent = set(range(shown + 1, following or 0)) - stored
        pruned = [n for n in absent if not store.erased_mark(layout, recording, n).exists()]
        if pruned and not is_before_all:
            raise WarehouseError(
                f"A version of {recording} that may have been current at {moment:%Y-%m-%d %H:%M} "
                "UTC was pruned. Choose a later time, or use a saved set's manifest."
            )
        if known:
            versions[recording] = shown
            stale += [recording] if shown != known[-1].version else []
    made = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS[-2:]).to_pylist()
    numbers = (row["import_number"] for row in made if row["imported_at"] <= moment)
    return Snapshot(versions, max(numbers, default=0), stale)


@contextmanager
def restored(layout: Layout, snapshot: Snapshot, recipe: Recipe) -> Iterator[Connection]:
    """Build, in memory, as much of the database as features need, from the versions that remain."""
    with new_connection() as connection:
        # A manifest's SQL may come from anyone.
        lock_down(connection)
        connection.execute(recipe.tables)
        names = {name for (name,) in connection.execute("show tables").fetchall()}
        for name, rows in _stored_rows(layout, snapshot, names):
            held = set(connection.table(name).columns)
            # A recipe from before observations would take them for a person's attributes.
            is_older = name == "subject_imports" and "observed_at" not in held
            untimed = pc.field("observed_at").is_null() | pc.field("is_outcome")
            kept = rows.filter(untimed) if is_older else rows
            database.insert(
                connection, name, kept.select([c for c in rows.column_names if c in held])
            )
        connection.execute(recipe.models)
        yield connection


def _stored_rows(
    layout: Layout, snapshot: Snapshot, names: set[str]
) -> Iterator[tuple[str, pa.Table]]:
    remaining = sorted(snapshot.versions.items() - set(snapshot.missing_in(layout)))
    commits = [store.read_commit(layout, *pair) for pair in remaining]
    for name in sorted(names & set(TABLES)):
        yield from ((name, rows) for rows in database.batches(layout, TABLES[name], commits))
        paths = (store.state_file(layout, s, snapshot.versions, name) for s in snapshot.states)
        yield name, read_parquet(list(filter(Path.is_file, paths)), TABLES[name].columns)
    yield "subject_imports", imports.read_until(layout, snapshot.last_import)
    failed = {"version": 0, "is_current": False, "reason": "failed"}
    stale = [failed | {"recording_id": each} for each in snapshot.stale]
    yield "recording_versions", to_arrow(stale, DECLARED["recording_versions"].columns)
