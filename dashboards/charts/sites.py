"""Charts that set hospitals side by side. `label` is the hospital."""

from typing import Any

import altair as alt

from dashboards import look
from dashboards.charts.parts import HEIGHT, Chart
from dashboards.charts.summaries import jittered
from dashboards.look import Style


def spectra(data: Any, style: Style) -> Chart:
    power = alt.Y("low:Q", title="Power (dB of 1 µV²/Hz)", scale=alt.Scale(zero=False))
    base = alt.Chart(data).encode(
        x=alt.X("x:Q", title="Frequency (Hz)", scale=alt.Scale(nice=False)),
        color=alt.Color(
            "label:N",
            scale=alt.Scale(range=[*look.PALETTE, look.INK, look.MUTED]),
            legend=alt.Legend(title=None, symbolOpacity=1),
        ),
        tooltip=alt.Tooltip("label:N", title="Site"),
    )
    band = base.mark_area(opacity=0.16).encode(power, y2="high:Q")
    return alt.layer(band, base.mark_line().encode(y="value:Q"), height=HEIGHT)


def people(data: Any, style: Style) -> Chart:
    scale = alt.Scale(zero=False, nice=False, padding=8)
    points = (
        alt.Chart(data)
        .mark_circle(size=50, opacity=0.7, color=look.BLUE)
        .encode(
            x=alt.X("value:Q", title=None, scale=scale, axis=alt.Axis(tickCount=4)),
            tooltip=[
                alt.Tooltip("subject_id:N", title="Person"),
                alt.Tooltip("value:Q", title="Value"),
            ],
        )
    )
    return jittered(points, style)
