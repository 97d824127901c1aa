"""The lanes of a person's timeline. Their time axes line up, whatever their labels."""

from typing import Any

import altair as alt

from dashboards import look
from dashboards.charts.parts import Chart, once
from dashboards.look import Style

_SERIES = {
    "not suppressed": look.BLUE,
    "periodic discharges": look.VERMILION,
    "rhythmic delta": look.ORANGE,
}
_LABELS_PX, _ROW_PX = 124, 17
# Vega's own cross is a plus sign, which reads as a positive result.
_X = "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z"
_VERDICT_SHAPES = {
    "detected": "circle",
    "detected, with a caveat": "triangle",
    "not detected": _X,
    "not assessable": "square",
}
_VERDICT_COLOURS = {name: look.VERDICT_COLOURS[name.partition(",")[0]] for name in _VERDICT_SHAPES}


def lane(data: Any, style: Style) -> Chart:
    """Stretches of signal are bars, and moments are points."""
    scale, ticks = alt.Scale(zero=False, nice=False), alt.Axis(labelFlush=True, grid=True)
    x = alt.X("x:Q", title=style.unit or None, scale=scale, axis=ticks)
    span = once(data, "first_x", "last_x").mark_rule(opacity=0)
    span = span.encode(x=alt.X("first_x:Q", title=style.unit or None), x2="last_x:Q")
    axis = alt.Axis(
        minExtent=_LABELS_PX, maxExtent=_LABELS_PX, labelLimit=_LABELS_PX - 8, tickCount=3
    )
    if has_words := "label" in style.filled:
        y = alt.Y("label:N", title=None, sort=alt.EncodingSortField("place", "min"), axis=axis)
    else:
        limits = (
            alt.Scale(domain=[0, 1])
            if "series" in style.filled
            else alt.Scale(zero=False, padding=6)
        )
        y = alt.Y("value:Q", title=None, scale=limits, axis=axis)
    shown = [
        name for name in ("label", "series", "value", "verdict", "task") if name in style.filled
    ]
    tooltip: list[Any] = [
        alt.Tooltip("x:Q", title="Time", format=".2f"),
        *(f"{n}:{'Q' if n == 'value' else 'N'}" for n in shown),
    ]
    base = alt.Chart(data).encode(x, y, tooltip=tooltip)
    base = base.encode(href="href:N") if "href" in style.filled else base

    if "until" in style.filled:
        bars = base.mark_rule(strokeWidth=9 if has_words else 4, strokeCap="square").encode(
            x2="until:Q"
        )
        marks = [bars if has_words else bars.encode(color=look.fixed_colours("series", _SERIES))]
    elif "verdict" in style.filled:
        shapes = alt.Scale(domain=list(_VERDICT_SHAPES), range=list(_VERDICT_SHAPES.values()))
        marks = [
            base.mark_point(filled=True, size=110, opacity=1).encode(
                color=look.fixed_colours("verdict", _VERDICT_COLOURS).legend(
                    labelExpr="replace(datum.label, 'detected, ', '')"
                ),
                shape=alt.Shape("verdict:N", scale=shapes, title=None),
            )
        ]
    else:
        steps = alt.Chart(data).mark_line(color=look.MUTED, interpolate="step-after").encode(x, y)
        marks = [steps] * (not has_words) + [base.mark_circle(color=look.INK, opacity=1, size=28)]
    return alt.layer(span, *marks, height=_ROW_PX * style.n_rows + 6 if has_words else 48)
