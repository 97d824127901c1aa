"""A figure is a query whose rows are split into panels, each drawn by one chart."""

import math
from dataclasses import dataclass

import polars as pl

from dashboards.charts import Draw
from dashboards.look import MUTED, Style

# Spreads the points of a strip, the same way every time.
JITTER = "md5_number_lower(recording_id) % 100 / 100 as jitter"
STAGES = """
    left join aodemr_stages as stages
    on stages.recording_id = points.recording_id and stages.condition = points.condition
    and time_ms >= stages.start_ms and time_ms < stages.end_ms"""


@dataclass(frozen=True)
class Figure:
    """Columns with a role: `panel` titles and splits; `unit` labels an axis; `scale` groups the
    panels whose `value` shares one colour scale. `size` names the layout in the style sheet.
    """

    name: str
    title: str
    caption: str
    empty: str
    draw: Draw
    sql: str
    size: str = "medium"


@dataclass(frozen=True)
class Listing:
    """A table. An `href` column turns the first cell into a link."""

    title: str
    caption: str
    empty: str
    sql: str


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
        found.append(Panel(str(title), own.drop("panel", "scale", "unit", strict=False), style))
    return found


def _round_up(value: float | None) -> float:
    if not value:
        return 1
    decade = 10 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * decade >= value)
