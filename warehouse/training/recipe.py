"""The SQL that a training set is made by, and the past states of the warehouse that it runs on.

A manifest holds its recipe, so no later change to our SQL can change a saved set.
"""

import base64
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

import pyarrow as pa

from warehouse.connection import Connection, lock_down, new_connection
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.people import imports
from warehouse.publishing import database
from warehouse.publishing.models import needed_for, parse
from warehouse.schema import SUBJECT_IMPORTS, TABLES
from warehouse.schema.published import DECLARED
from warehouse.storage import commit_log, store
from warehouse.storage.arrow import read_parquet, to_arrow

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
    matching = (_HERE / "matching.sql").read_text(encoding="utf-8")
    used = needed_for(*parse("matching", matching).words, "outcomes")
    names = {word for model in used for word in model.words} | {*parse("", matching).words}
    tables = "".join(f"{database.definition(name)};\n" for name in DECLARED if name in names)
    return Recipe.of(f"{tables}-- loaded\n{''.join(model.sql for model in used)}{matching}")


@dataclass(frozen=True)
class Snapshot:
    """One state of the warehouse: each recording's version, and the last subject import.

    `stale` recordings had a later version that failed, which QC warns of.
    """

    versions: dict[str, int]
    last_import: int
    stale: list[str]


def published(connection: Connection) -> Snapshot:
    versions = connection.execute("select recording_id, version from recordings").fetchall()
    last = connection.execute(
        "select coalesce(max(import_number), 0) from subject_imports"
    ).fetchall()
    stale = connection.execute("select recording_id from findings where code = 'stale'").fetchall()
    return Snapshot(dict(sorted(versions)), last[0][0], sorted(name for (name,) in stale))


def known_at(layout: Layout, moment: datetime) -> Snapshot:
    versions, stale = {}, []
    for recording, commits in commit_log.read(layout).items():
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
    made = read_parquet(imports.import_files(layout), SUBJECT_IMPORTS[-2:]).to_pylist()
    numbers = (row["import_number"] for row in made if row["imported_at"] <= moment)
    return Snapshot(versions, max(numbers, default=0), stale)


@contextmanager
def restored(layout: Layout, snapshot: Snapshot, recipe: Recipe) -> Iterator[Connection]:
    """Build, in memory, as much of the database as features need, as it was then."""
    for recording, version in snapshot.versions.items():
        if not store.folder(layout, recording, version).is_dir():
            raise WarehouseError(
                f"Version {version} of {recording} is not in {layout.root}: it was pruned or "
                "forgotten, or the set comes from another warehouse. Make a new set."
            )
    with new_connection() as connection:
        # A manifest's SQL may come from anyone.
        lock_down(connection)
        connection.execute(recipe.tables)
        names = {name for (name,) in connection.execute("show tables").fetchall()}
        for name, rows in _stored_rows(layout, snapshot, names):
            held = set(connection.table(name).columns)
            database.insert(
                connection, name, rows.select([c for c in rows.column_names if c in held])
            )
        connection.execute(recipe.models)
        yield connection


def _stored_rows(
    layout: Layout, snapshot: Snapshot, names: set[str]
) -> Iterator[tuple[str, pa.Table]]:
    commits = [store.read_commit(layout, *pair) for pair in snapshot.versions.items()]
    for name in sorted(names & set(TABLES)):
        yield from ((name, rows) for rows in database.batches(layout, TABLES[name], commits))
    paths = imports.import_files(layout)
    known = [path for path in paths if imports.import_number(path) <= snapshot.last_import]
    yield "subject_imports", read_parquet(known, SUBJECT_IMPORTS)
    failed = {"version": 0, "is_current": False, "reason": "failed"}
    stale = [failed | {"recording_id": each} for each in snapshot.stale]
    yield "recording_versions", to_arrow(stale, DECLARED["recording_versions"].columns)
