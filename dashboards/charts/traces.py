"""Charts of lines over time or frequency."""

from typing import Any

import altair as alt

from dashboards import look
from dashboards.charts.parts import HEIGHT, TIME, Chart, Draw, head_count, once, rule
from dashboards.look import Style


def _banded_lines(data: Any, style: Style, y_title: str) -> Chart:
    base = alt.Chart(data).transform_filter("isValid(datum.condition)")
    base = base.encode(x=TIME, color=style.by_condition())
    band = (
        base.transform_calculate(spread="datum.error || 0")
        .transform_calculate(low="datum.value - datum.spread", high="datum.value + datum.spread")
        .mark_area(opacity=0.16)
        .encode(y=alt.Y("low:Q", title=y_title), y2="high:Q")
    )
    return band + base.mark_line().encode(y=alt.Y("value:Q", title=y_title))


def waves(data: Any, style: Style) -> Chart:
    window = (
        once(data, "start_ms", "end_ms")
        .mark_rect(color=look.SHADE)
        .encode(x=alt.X("start_ms:Q", title=look.TIME), x2="end_ms:Q")
    )
    layers = window, rule(data, y=0), rule(data, x=0), _banded_lines(data, style, look.VOLTAGE)
    return alt.layer(*layers, *head_count(data, style), height=HEIGHT)


def field_power(data: Any, style: Style) -> Chart:
    stages = (
        once(data, "stage", "start_ms", "end_ms")
        .transform_filter("isValid(datum.stage)")
        .transform_window(order="row_number()", sort=[{"field": "start_ms"}])
        .transform_calculate(
            middle="(datum.start_ms + datum.end_ms) / 2", letter="upper(datum.stage[0])"
        )
    )
    shading = stages.mark_rect(color=look.SHADE).encode(
        x=alt.X("start_ms:Q", title=look.TIME),
        x2="end_ms:Q",
        opacity=alt.when("datum.order % 2 == 1").then(alt.value(1)).otherwise(alt.value(0.45)),
        tooltip="stage:N",
    )
    letters = stages.mark_text(color=look.MUTED, y=8).encode(x="middle:Q", text="letter:N")
    floor = (
        alt.Chart(data)
        .transform_filter("isValid(datum.floor)")
        .mark_line(strokeDash=[2, 3], strokeWidth=1)
        .encode(x=TIME, y="floor:Q", color=style.by_condition())
    )
    lines = _banded_lines(data, style, "Global field power (µV)")
    return alt.layer(shading, letters, lines, *[floor] * ("floor" in style.filled), height=HEIGHT)


def lines(x_title: str, y_title: str, *, is_log: bool = False) -> Draw:
    def draw(data: Any, style: Style) -> Chart:
        scale = alt.Scale(type="log" if is_log else "linear", nice=False)
        chart = (
            alt.Chart(data, height=HEIGHT)
            .mark_line(color=look.INK)
            .encode(
                x=alt.X("x:Q", title=x_title, scale=scale),
                y=alt.Y(
                    "value:Q", title=y_title, scale=alt.Scale(type="log" if is_log else "linear")
                ),
            )
        )
        return chart.encode(color=style.by_condition()) if style.conditions else chart

    return draw


def before_and_after(x_title: str) -> Draw:
    def draw(data: Any, style: Style) -> Chart:
        dashes = alt.Scale(domain=["before", "after"], range=[[3, 3], [1, 0]])
        chart = (
            alt.Chart(data, height=160)
            .mark_line(color=look.INK)
            .encode(
                x=alt.X("time_ms:Q", title=x_title, scale=alt.Scale(nice=False)),
                y=alt.Y("value:Q", title=look.VOLTAGE),
                strokeDash=alt.StrokeDash("state:N", scale=dashes, title=None),
            )
        )
        return chart.encode(color=style.by_condition()) if style.conditions else chart

    return draw


def overlay(data: Any, style: Style) -> Chart:
    """One thin line for each recording."""
    own = (
        alt.Chart(data)
        .mark_line(strokeWidth=0.7, opacity=0.5, color=look.INK)
        .encode(TIME, alt.Y("value:Q", title=look.VOLTAGE), detail="recording_id:N")
    )
    return alt.layer(rule(data, x=0), own, height=150)


def by_band(y_title: str) -> Draw:
    def draw(data: Any, _: Style) -> Chart:
        # The ends of the scheme are lost on a dark page or a light one.
        scale = alt.Scale(scheme=alt.SchemeParams("viridis", extent=[0.25, 0.95]))
        colour = alt.Color("label:O", sort=None, scale=scale, title=None)
        return (
            alt.Chart(data, height=HEIGHT)
            .mark_line()
            .encode(TIME, alt.Y("value:Q", title=y_title, scale=alt.Scale(zero=False)), colour)
        )

    return draw


def shares_by_time(data: Any, _: Style) -> Chart:
    return (
        alt.Chart(data, height=110)
        .mark_line(point=alt.OverlayMarkDef(size=12))
        .encode(
            alt.X(
                "time_ms:Q",
                title="ms",
                scale=alt.Scale(nice=False, zero=False),
                axis=alt.Axis(tickCount=3),
            ),
            alt.Y("value:Q", title="Share (%)"),
            look.fixed_colours("part", look.POWER_COLOURS).legend(columns=2),
        )
    )


def eeg(data: Any, style: Style) -> Chart:
    """As a clinician reads it: one trace under another, negative up, and a line each second."""
    y = alt.Y(
        "y:Q",
        axis=None,
        scale=alt.Scale(domain=[-0.5, style.n_rows + 1.5], reverse=True, nice=False),
    )
    traces = (
        alt.Chart(data)
        .transform_calculate(
            x="datum.time_ms / 1000",
            y="isValid(datum.value)"
            " ? datum.position + clamp(datum.value / datum.spacing, -4, 4) : null",
        )
        .mark_line(strokeWidth=0.7, clip=True, invalid="break-paths-show-domains")
        .encode(
            alt.X(
                "x:Q",
                title=style.unit,
                scale=alt.Scale(nice=False),
                axis=alt.Axis(tickMinStep=1, gridColor=look.RULE),
            ),
            y,
            detail="label:N",
            color=alt.when("datum.is_bad")
            .then(alt.value(look.VERMILION))
            .otherwise(alt.value(look.INK)),
        )
    )
    names = (
        once(data, "label", "position")
        .transform_calculate(y="datum.position")
        .mark_text(x=-4, align="right", fontSize=9, color=look.MUTED, limit=60)
        .encode(y, text="label:N")
    )
    epoch = (
        once(data, "from_ms", "to_ms")
        .transform_calculate(x="datum.from_ms / 1000", end="datum.to_ms / 1000")
        .mark_rect(color=look.SHADE, opacity=0.6)
        .encode(x=alt.X("x:Q", title=style.unit), x2="end:Q")
    )
    layers = *[epoch] * ("from_ms" in style.filled), traces, names
    return alt.layer(*layers, height=13 * (style.n_rows + 2))


def site_grid(data: Any, style: Style) -> Chart:
    """Small waves on one scale, six to a row. `cell` counts the sites from 0."""
    n_rows = -(-style.n_rows // 6)
    placed = {"column": "datum.cell % 6", "row": "floor(datum.cell / 6) + 0.55"}
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, 6], nice=False))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[0, n_rows + 0.1], reverse=True, nice=False))
    cells = once(data, "label", "cell", "zero").transform_calculate(**placed)
    level = cells.transform_calculate(x="datum.column", end="datum.column + 0.92", y="datum.row")
    event = cells.transform_calculate(
        x="datum.column + 0.92 * datum.zero", y="datum.row - 0.4", end="datum.row + 0.4"
    )
    lines = (
        alt.Chart(data)
        .transform_calculate(**placed)
        .transform_calculate(
            x="datum.column + 0.92 * (datum.zero + datum.time_ms / datum.length_ms)",
            y="datum.row - 0.4 * datum.value / datum.reach",
        )
        .mark_line(strokeWidth=1)
        .encode(x, y, color=style.by_condition(), detail="label:N")
    )
    return alt.layer(
        level.mark_rule(color=look.RULE).encode(x, y, x2="end:Q"),
        event.mark_rule(color=look.RULE).encode(x, y, y2="end:Q"),
        level.mark_text(align="left", dy=-26, fontSize=10, color=look.MUTED).encode(
            x, y, text="label:N"
        ),
        lines,
        *head_count(data, style),
        height=76 * n_rows,
    )


def audio(data: Any, style: Style) -> Chart:
    x = alt.X(
        "x:Q",
        title="Time in the file (s)",
        scale=alt.Scale(nice=False, zero=False),
        axis=alt.Axis(grid=False),
    )
    base = alt.Chart(data).encode(x)
    loudness = (
        base.transform_filter("isValid(datum.value)")
        .mark_area(color=look.MUTED, interpolate="step-after")
        .encode(alt.Y("value:Q", axis=None, scale=alt.Scale(domain=[0, 1.3], nice=False)))
    )
    tones = (
        base.transform_filter("isValid(datum.condition)")
        .mark_point(shape="triangle-down", filled=True, opacity=1, size=50, y=5)
        .encode(color=style.by_condition())
    )
    unheard = base.transform_filter("datum.is_unheard").mark_point(
        shape="cross", angle=45, filled=True, opacity=1, size=70, y=5, color=look.INK
    )
    return alt.layer(loudness, tones, *[unheard] * ("is_unheard" in style.filled), height=60)
