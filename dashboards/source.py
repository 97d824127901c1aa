"""Run the figures' queries on the published database, and split their rows into panels."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from dashboards.look import MUTED, Style, condition_colours
from warehouse.connection import Connection, reading
from warehouse.layout import Layout

_QUERIES = Path(__file__).with_name("queries")


@dataclass(frozen=True)
class Source:
    connection: Connection

    def rows(self, query: str, **parameters: Any) -> pl.DataFrame:
        return self.connection.sql(_sql(query), params=parameters or None).pl()

    @cached_property
    def conditions(self) -> list[tuple[str, list[str]]]:
        """Each paradigm with its conditions, once for each set of epochs."""
        return self.rows("conditions").rows()

    @cached_property
    def colours(self) -> dict[str, str]:
        return condition_colours(names for _, names in self.conditions)

    def has_simulated(self, paradigm: str | None = None) -> bool:
        sql = "from recordings where is_simulated and coalesce(paradigm = ?, true) limit 1"
        return bool(self.connection.execute(sql, [paradigm]).fetchall())


@contextmanager
def open_source(layout: Layout) -> Iterator[Source]:
    with reading(layout) as connection:
        connection.execute(_sql("shared"))
        yield Source(connection)


def _sql(query: str) -> str:
    return (_QUERIES / f"{query}.sql").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Panel:
    title: str
    rows: pl.DataFrame
    style: Style


def panels(rows: pl.DataFrame, colours: dict[str, str]) -> list[Panel]:
    if "panel" not in rows.columns:
        rows = rows.with_columns(panel=pl.lit(""))
    limits = {}
    if "scale" in rows.columns:
        limits = dict(rows.group_by("scale").agg(pl.col("value").abs().quantile(0.995)).rows())
    found = []
    for (title,), own in rows.group_by("panel", maintain_order=True):
        present = set(own["condition"]) if "condition" in own.columns else set()
        names = sorted(present, key=lambda name: (name == "difference", name))
        style = Style(
            conditions=tuple((name, colours.get(name, MUTED)) for name in names),
            limit=_round_up(limits[own["scale"][0]]) if limits else 1,
            unit=own["unit"][0] if "unit" in own.columns else "",
            n_rows=own["label"].n_unique() if "label" in own.columns else 1,
            filled=frozenset(c.name for c in own.iter_columns() if c.null_count() < len(c)),
        )
        found.append(
            Panel(
                str(title).partition("\n")[0],
                own.drop("panel", "scale", "unit", strict=False),
                style,
            )
        )
    return found


def _round_up(value: float | None) -> float:
    if not value:
        return 1
    decade = 10 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * decade >= value)
