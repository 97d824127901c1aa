"""Run the figures' queries on the published database."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from dashboards.look import condition_colours
from warehouse.connection import Connection, literal, reading
from warehouse.layout import Layout

Row = dict[str, Any]
_QUERIES = Path(__file__).with_name("queries")


@dataclass(frozen=True)
class Source:
    """`failures` collects why any item of a page could not be drawn."""

    connection: Connection
    failures: list[str] = field(default_factory=list)

    def rows(self, query: str, ids: Sequence[str] = (), **parameters: Any) -> list[Row]:
        # As literals, the ids narrow a view before it is computed, and as a parameter only after.
        sql = sql_of(query).replace("$ids", ", ".join(map(literal, ids)))
        cursor = self.connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def rows_by(self, key: str, query: str, ids: list[str]) -> dict[str, list[Row]]:
        """Run one query for many pages, and hand each its own rows."""
        found = defaultdict(list)
        for row in self.rows(query, ids=ids):
            found[row.pop(key)].append(row)
        return found

    @cached_property
    def conditions(self) -> list[tuple[str, list[str]]]:
        """Each paradigm with its conditions, once for each set of epochs."""
        return self.connection.execute(sql_of("conditions")).fetchall()

    @cached_property
    def colours(self) -> dict[str, str]:
        return condition_colours(names for _, names in self.conditions)

    def has_simulated(self, **among: str | None) -> bool:
        """`among` narrows the recordings by their columns."""
        given = {column: value for column, value in among.items() if value}
        tests = "".join(f" and {column} = ${column}" for column in given)
        sql = f"from recordings where is_simulated{tests} limit 1"
        return bool(self.connection.execute(sql, given).fetchall())


@contextmanager
def open_source(layout: Layout) -> Iterator[Source]:
    with reading(layout) as connection:
        connection.execute(sql_of("shared"))
        yield Source(connection)


@cache
def sql_of(query: str) -> str:
    return (_QUERIES / f"{query}.sql").read_text(encoding="utf-8")
