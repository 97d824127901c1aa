"""The values that declare a table. Arrow schemas, comments and the catalog all come from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

_UNITS = {"uv": "µV", "hz": "Hz", "db": "dB", "pct": "%"} | {u: u for u in ("mm", "ms", "s", "ppm")}

# A column with any of these roles is a feature.
FEATURE = "feature"
COMPARED = "compared"  # it also gets local norms and changes between sessions
LATEST = "latest"  # monitoring also gives its value in the latest five minutes
EVERY_WAVE = "every_wave"  # it is a feature of each condition, and not only of the scored wave


@dataclass(frozen=True)
class Column:
    """`type` is DuckDB's name. Arrays are rounded to `decimals`, which lets them compress.

    `keywords` are other words that a search for the feature matches. `in_older_files` works the
    value out from the rest of a row that was written before the column existed.
    """

    name: str
    type: str
    meaning: str
    decimals: int | None = None
    source: str | None = None
    roles: tuple[str, ...] = ()
    keywords: str | None = None
    in_older_files: Callable[[dict[str, Any]], Any] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Table:
    """`key` names the columns that, with `recording_id`, identify a row. It is None for a table
    that is not about recordings.

    `qualifier` is SQL for the start of its features' names, such as a column of the key. Without
    one, a file in sql/feature_store chooses the rows that give features.
    """

    name: str
    meaning: str
    key: tuple[str, ...] | None
    own_columns: tuple[Column, ...]
    source: str | None = None
    qualifier: str | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.own_columns if self.key is None else (*IDENTITY, *self.own_columns, VARIANT)


def unit_of(column: str) -> str | None:
    return _UNITS.get(column.rpartition("_")[2]) if "_" in column else None


def _of_type(kind: str) -> Callable[..., Column]:
    return lambda name, meaning, *roles, **more: Column(name, kind, meaning, roles=roles, **more)


text, number, count, flag = map(_of_type, ("varchar", "double", "integer", "boolean"))
instant = _of_type("timestamptz")


def series(name: str, meaning: str, decimals: int = 3) -> Column:
    return Column(name, "double[]", meaning, decimals)


IDENTITY = (
    text("recording_id", "Stable name of one subject, session and task."),
    text("subject_id", "The person, without the sub- prefix."),
    text("session_id", "The visit, without the ses- prefix; 01 where the source names none."),
    text("paradigm", "Name of the paradigm that was applied."),
)
VARIANT = text("variant", "The name given to a second analysis of the same files; else NULL.")
