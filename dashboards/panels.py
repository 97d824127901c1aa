"""Split a figure's rows into panels. Some columns have a role:

| `panel` | Splits the rows, and titles each part (up to a line break) |
| `unit`, `note` | Labels an axis; stands under the chart |
| `clock` | When a time axis starts, as in `look.Style` |
| `scale`, `peak` | Groups the panels that share a colour scale; the size that a row asks of it |
| `tick`, `is_ticked` | Gives the panel a box to tick |
| `name[]` | JSON text of a series. Its row stands for one row a sample, `step` apart in time. |
| `map_x`, `map_y` | Place sites on a scalp map, whose surface is added as `url` |
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dashboards.charts.scalp import picture
from dashboards.look import MUTED, Style
from dashboards.source import Row

_ROLES = ("panel", "scale", "peak", "unit", "note", "tick", "is_ticked", "clock")
_MAX_DOTS = 70
_MIDLINE = tuple((0.0, y / 5) for y in range(-5, 6))
_CLOCKS = ("time_ms", "x", "start")


@dataclass(frozen=True)
class Panel:
    title: str
    columns: dict[str, list[Any]]
    style: Style
    limit: float
    roles: Row

    def samples(self) -> Iterator[Row]:
        """The rows with their series unrolled, as site.js does in a browser."""
        clock = next((name for name in _CLOCKS if name in self.columns), "")
        for cells in zip(*self.columns.values(), strict=True):
            row = dict(zip(self.columns, cells, strict=True))
            texts = {name: row.pop(name) for name in self.columns if name.endswith("[]")}
            series = {name[:-2]: json.loads(text) for name, text in texts.items() if text}
            for index, values in enumerate(zip(*series.values(), strict=True)):
                yield (
                    row
                    | dict(zip(series, values, strict=True))
                    | {clock: row[clock] + index * row["step"]}
                )
            if not series:
                yield row


def panels(rows: Sequence[Row], colours: dict[str, str]) -> list[Panel]:
    by_title, sizes = defaultdict(list), defaultdict(list)
    for row in rows:
        by_title[row.get("panel") or ""].append(row)
        if "scale" in row and (size := row.get("peak", row.get("value"))) is not None:
            sizes[row["scale"]].append(abs(size))
    limits = {k: _round_up(sorted(own)[int(0.98 * len(own))]) for k, own in sizes.items()}
    found = []
    for title, own in by_title.items():
        columns = {name: [row[name] for row in own] for name in own[0] if name not in _ROLES}
        limit = limits.get(own[0].get("scale"), 1)
        if "map_x" in columns:
            columns = _with_few_dots(columns | {"url": _surfaces(own, limit)})
        names = sorted(
            set(columns.get("condition", ())) - {None}, key=lambda n: (n == "difference", n)
        )
        style = Style(
            conditions=tuple((name, colours.get(name, MUTED)) for name in names),
            unit=own[0].get("unit") or "",
            n_rows=len(set(columns.get("label", [""]))),
            filled=frozenset(
                k.removesuffix("[]") for k, v in columns.items() if v.count(None) < len(v)
            ),
            clock=tuple(clock.values()) if (clock := own[0].get("clock")) else None,
        )
        roles = {name: own[0][name] for name in _ROLES if name in own[0]}
        found.append(Panel(title.partition("\n")[0], columns, style, limit, roles))
    return found


def _surfaces(rows: Sequence[Row], limit: float) -> list[str | None]:
    """Each cohort's first row gets its picture."""
    urls: list[str | None] = [None] * len(rows)
    by_cohort = defaultdict(list)
    for index, row in enumerate(rows):
        if row["map_x"] is not None and row["value"] is not None:
            by_cohort[row.get("cohort_id")].append(index)
    for own in by_cohort.values():
        places = tuple((rows[index]["map_x"], rows[index]["map_y"]) for index in own)
        values = [rows[index]["value"] for index in own]
        if "/" in rows[own[0]]["site"]:
            # A pair of sites belongs to both sides, and their difference is zero on the midline.
            zeros = _MIDLINE if rows[own[0]]["panel"].endswith("difference") else ()
            places += (*((-x, y) for x, y in places), *zeros)
            values += [*values, *[0] * len(zeros)]
        urls[own[0]] = picture(places, values, limit)
    return urls


def _with_few_dots(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A dense cap's surface comes from all its sites, but their dots would hide it."""
    step = math.ceil(len(set(columns["site"])) / _MAX_DOTS)
    marks = zip(columns["url"], columns["site"], strict=True)
    kept = [i for i, (url, site) in enumerate(marks) if url or not site or i % step == 0]
    return {name: [own[i] for i in kept] for name, own in columns.items()} if step > 1 else columns


def _round_up(value: float) -> float:
    if not value:
        return 1
    decade = 10 ** math.floor(math.log10(value))
    steps = (round(step * decade, 12) for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10))
    return next((step for step in steps if step >= value), value)
