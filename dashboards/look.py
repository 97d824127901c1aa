"""One look for every chart, in Okabe and Ito's colours for colour-blind readers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt

INK, MUTED, RULE, SHADE = "#1f2933", "#616e7c", "#cbd2d9", "#e9edf1"
PAPER, GRID = "#ffffff", "#f0f2f5"
# On a dark page, static/charts.js swaps these in every chart. All other colours suit both pages.
DARK = {
    INK: "#e6eaee",
    MUTED: "#a3aeba",
    RULE: "#4d5864",
    SHADE: "#2b333c",
    GRID: "#232a32",
    PAPER: "#14181d",
}
# For marks on a colour map, which is as light on a dark page.
ON_MAP = "#222222"
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#56b4e9",
    "#cc79a7",
)
PALETTE = (VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY)
STATUS_COLOURS = {"pass": BLUE, "warn": ORANGE, "fail": VERMILION}
STATUS_SHAPES = ("circle", "diamond", "cross")
VERDICT_COLOURS = {"detected": GREEN, "not detected": MUTED, "not assessable": RULE}
POWER_COLOURS = {"baseline": SKY, "evoked": GREEN, "induced": PURPLE}
DIVERGING = ("#134b85", "#4393c3", "#b4d5e7", "#f7f7f7", "#f9c4a9", "#d6604d", "#8c0d25")
VOLTAGE = "Voltage (µV), positive up"
TIME = "Time from the event (ms)"

_FONT = "system-ui, -apple-system, 'Segoe UI', 'Liberation Sans', sans-serif"
_LABELS = {
    "labelColor": MUTED,
    "labelFontSize": 11,
    "titleColor": MUTED,
    "titleFontSize": 11,
    "titleFontWeight": "normal",
}
CONFIG: dict[str, Any] = {
    "font": _FONT,
    "background": PAPER,
    "view": {"stroke": None},
    "text": {"color": INK},
    "rule": {"color": INK},
    "header": _LABELS,
    "axis": {
        **_LABELS,
        "gridColor": GRID,
        "domainColor": RULE,
        "tickColor": RULE,
        "labelLimit": 140,
        "labelOverlap": True,
    },
    "axisQuantitative": {"tickCount": 6},
    "legend": {
        **_LABELS,
        "orient": "bottom",
        "columns": 3,
        "columnPadding": 6,
        "labelLimit": 150,
        "gradientLength": 150,
        "gradientThickness": 9,
        "offset": 8,
        "symbolBaseStrokeColor": MUTED,
    },
    "title": {"color": INK, "subtitleColor": INK, "fontSize": 12, "anchor": "start"},
    "line": {"strokeWidth": 1.6},
}


@dataclass(frozen=True)
class Style:
    """What a chart must know beyond its rows. Equal styles share one compiled chart.

    `n_rows` counts the labels on a categorical axis, and `filled` names the columns with values.
    `clock` is the Unix time at which a time axis starts, and its zone's name; with no zone, the
    seconds since the injury.
    """

    conditions: tuple[tuple[str, str], ...] = ()
    limit: float | None = None
    unit: str = ""
    n_rows: int = 1
    filled: frozenset[str] = frozenset()
    clock: tuple[float, str | None] | None = None

    def by_condition(self) -> alt.Color:
        names, colours = zip(*self.conditions, strict=True) if self.conditions else ((), ())
        legend = alt.Legend(
            title=None,
            columns=2 if max(map(len, names), default=0) > 13 else 3,
            symbolOpacity=1,
            labelExpr="replace(datum.label, /_/g, ' ')",
        )
        return alt.Color("condition:N", scale=alt.Scale(domain=names, range=colours), legend=legend)

    def diverging(self, field: str, title: str) -> alt.Color:
        """With no `limit`, a page gives it as a parameter, so that one chart serves every scale."""
        shares = (-1, -2 / 3, -1 / 3, 0, 1 / 3, 2 / 3, 1)
        stops: list[Any] = [
            s * self.limit if self.limit else {"expr": f"{s:.4f} * limit"} for s in shares
        ]
        ends: Any = stops[::3] if self.limit else {"expr": "[-limit, 0, limit]"}
        scale = alt.Scale(domain=stops, range=list(DIVERGING), interpolate="rgb", clamp=True)
        legend = alt.Legend(title=title, values=ends, labelExpr="format(datum.value, '~f')")
        return alt.Color(f"{field}:Q", scale=scale, legend=legend)


def fixed_colours(field: str, colours: dict[str, str]) -> alt.Color:
    return alt.Color(
        f"{field}:N",
        scale=alt.Scale(domain=list(colours), range=list(colours.values())),
        title=None,
    )


def condition_colours(paradigms: Iterable[Sequence[str]]) -> dict[str, str]:
    """Give each condition one colour on every page. Each sequence lists its contrast first."""
    colours = {"difference": INK, "contralateral": VERMILION, "ipsilateral": BLUE}
    for conditions in paradigms:
        for name in conditions:
            taken = [colours.get(other) for other in conditions]
            colours.setdefault(name, min(PALETTE, key=taken.count))
    return colours
