"""The files under sql/, in an order that lets each one run.

A file's opening comment describes its view. Lines of the form `-- @column meaning` describe
columns; one that is not listed keeps the meaning that it has in the tables and views it reads.
"""

import re
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

_PACKAGED = Path(__file__).parent / "sql"
SQL_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "sql"


@dataclass(frozen=True)
class Model:
    """`kind` is view, macro or table. A table is computed anew at each publication."""

    name: str
    kind: str
    meaning: str
    column_meanings: dict[str, str]
    sql: str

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
    found = {path.stem: _parse(path) for path in sorted(SQL_FOLDER.rglob("*.sql"))}
    needs = {
        name: [w for w in model.words if w in found and w != name] for name, model in found.items()
    }
    return [found[name] for name in TopologicalSorter(needs).static_order()]


def _parse(path: Path) -> Model:
    sql = path.read_text(encoding="utf-8")
    header, _, statement = sql.partition("\ncreate or replace ")
    comments = [line.removeprefix("--").strip() for line in header.splitlines()]
    columns = dict(line[1:].split(maxsplit=1) for line in comments if line.startswith("@"))
    meaning = " ".join(line for line in comments if line and not line.startswith("@"))
    return Model(path.stem, statement.split()[0], meaning, columns, sql)
