"""One look for every chart, in Okabe and Ito's colours for colour-blind readers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt

INK, MUTED, RULE, SHADE = "#1f2933", "#616e7c", "#cbd2d9", "#e9edf1"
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
    "view": {"stroke": None},
    "axis": {
        **_LABELS,
        "gridColor": "#f0f2f5",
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
        "gradientLength": 170,
        "gradientThickness": 9,
        "offset": 8,
    },
    "title": {"color": INK, "fontSize": 12, "anchor": "start"},
    "line": {"strokeWidth": 1.6},
}


@dataclass(frozen=True)
class Style:
    """What a chart must know beyond its rows. Equal styles share one compiled chart.

    `n_rows` counts the labels on a categorical axis, and `filled` names the columns with values.
    """

    conditions: tuple[tuple[str, str], ...] = ()
    limit: float = 1
    unit: str = ""
    n_rows: int = 1
    filled: frozenset[str] = frozenset()

    def by_condition(self) -> alt.Color:
        names, colours = zip(*self.conditions, strict=True) if self.conditions else ((), ())
        legend = alt.Legend(
            title=None, symbolOpacity=1, labelExpr="replace(datum.label, /_/g, ' ')"
        )
        return alt.Color("condition:N", scale=alt.Scale(domain=names, range=colours), legend=legend)

    def diverging(self, field: str, title: str) -> alt.Color:
        scale = alt.Scale(
            scheme="redblue", reverse=True, domain=[-self.limit, self.limit], clamp=True
        )
        return alt.Color(
            f"{field}:Q",
            scale=scale,
            legend=alt.Legend(title=title, values=[-self.limit, 0, self.limit], format="~g"),
        )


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
