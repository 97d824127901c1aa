"""The files under sql/, in an order that lets each one run.

A file's opening comment describes its view. Lines of the form `-- @column meaning` describe
columns; one that is not listed keeps the meaning that it has in the tables and views it reads.
A table's rows are computed again only for the people who changed. Those that also depend on other
people must be named by a line `-- !shared condition`.
"""

import re
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

from warehouse.publishing.declared_sql import expanded

_PACKAGED = Path(__file__).parents[1] / "sql"
SQL_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "sql"


@dataclass(frozen=True)
class Model:
    """`kind` is view, macro or table. `shared` is the condition of its `!shared` line."""

    name: str
    kind: str
    meaning: str
    column_meanings: dict[str, str]
    sql: str
    shared: str | None = None

    @property
    def query(self) -> str:
        """What a table is filled from."""
        return self.sql.partition(f"table {self.name} as")[2].rstrip().removesuffix(";")

    @property
    def words(self) -> list[str]:
        """The names that its code mentions, in order."""
        code = re.sub(r"--.*|'[^']*'", "", self.sql)
        return list(
            dict.fromkeys(
                re.findall(r"\b(?:from|join)\s+(\w+)", code) + re.findall(r"(\w+)\(", code)
            )
        )


@cache
def models() -> list[Model]:
    paths = sorted(SQL_FOLDER.rglob("*.sql"))
    found = {path.stem: parse(path.stem, expanded(path.read_text("utf-8"))) for path in paths}
    needs = {
        name: [w for w in model.words if w in found and w != name] for name, model in found.items()
    }
    return [found[name] for name in TopologicalSorter(needs).static_order()]


def needed_for(*names: str) -> list[Model]:
    """Return the named models and all that they read, in order."""
    needed = set(names)
    for model in reversed(models()):
        needed |= set(model.words) if model.name in needed else set()
    return [model for model in models() if model.name in needed]


def parse(name: str, sql: str) -> Model:
    start = re.search(r"^\s*create\s+(?:or\s+replace\s+)?(\w+)", sql, re.IGNORECASE | re.MULTILINE)
    header = sql[: start.start() if start else 0]
    comments = [line.strip().removeprefix("--").strip() for line in header.splitlines()]
    columns = dict(re.findall(r"^@(\S+)\s+(.*)", "\n".join(comments), re.MULTILINE))
    meaning = " ".join(line for line in comments if line and line[0] not in "@!")
    shared = re.search(r"^-- !shared (.*)", header, re.MULTILINE)
    return Model(
        name, start[1].lower() if start else "", meaning, columns, sql, shared and shared[1]
    )
