"""Charts of cells over time."""

from typing import Any

import altair as alt

from dashboards import look
from dashboards.charts.parts import Chart, once
from dashboards.look import Style

_SITES = alt.Y("label:N", title=None, sort=None, axis=alt.Axis(labelFontSize=9, labelOverlap=False))


def _cells(data: Any) -> alt.Chart:
    return (
        alt.Chart(data)
        .transform_calculate(
            from_ms="datum.time_ms - datum.step / 2", to_ms="datum.time_ms + datum.step * 0.7"
        )
        .mark_rect(aria=False)
        .encode(
            x=alt.X(
                "from_ms:Q", title=look.TIME, scale=alt.Scale(nice=False), axis=alt.Axis(grid=False)
            ),
            x2="to_ms:Q",
        )
    )


def time_frequency(data: Any, style: Style) -> Chart:
    axis = alt.Axis(values=[2, 4, 8, 13, 30, 50], grid=False)
    return (
        _cells(data)
        .transform_calculate(
            low="datum.frequency_hz / sqrt(datum.ratio)",
            high="datum.frequency_hz * pow(datum.ratio, 0.7)",
        )
        .encode(
            y=alt.Y(
                "low:Q", title="Frequency (Hz)", scale=alt.Scale(type="log", nice=False), axis=axis
            ),
            y2="high:Q",
            color=style.diverging("value", "Power change (dB)"),
        )
        .properties(height=180)
    )


def all_sites(data: Any, style: Style) -> Chart:
    return (
        _cells(data)
        .encode(_SITES, color=style.diverging("value", "Voltage (µV)"))
        .properties(height=12 * style.n_rows)
    )


def _clock(style: Style) -> alt.X:
    title, axis = f"Time from the start ({style.unit})", alt.Axis(grid=False)
    if style.clock:
        origin_s, zone = style.clock
        seconds = f"({origin_s} + datum.value * {3600 if style.unit == 'h' else 60})"
        labels = f"format({seconds} / 3600, '.1f')"
        if zone:
            lines = ("%H:%M", "%d %b") if style.unit == "h" else ("%H:%M",)
            labels = ", ".join(f"utcFormat(1000 * {seconds}, '{line}')" for line in lines)
        titles = [title, f"Below it, {zone or 'hours since the injury'}"]
        axis = alt.Axis(grid=False, tickCount=4, labelExpr=f"[datum.label, {labels}]", title=titles)
    return alt.X("start:Q", title=title, scale=alt.Scale(nice=False, zero=False), axis=axis)


def spectrogram(data: Any, style: Style) -> Chart:
    scale = alt.Scale(scheme="viridis", domain=[-15, 30], clamp=True)
    return (
        alt.Chart(data, height=180)
        .transform_calculate(low="datum.frequency_hz - 0.25", high="datum.frequency_hz + 0.35")
        .mark_rect(aria=False)
        .encode(
            x=_clock(style),
            x2="end:Q",
            y=alt.Y("low:Q", title="Frequency (Hz)", scale=alt.Scale(nice=False, zero=False)),
            y2="high:Q",
            color=alt.Color("value:Q", scale=scale, title="Power (dB of 1 µV²/Hz)"),
        )
    )


def trend(data: Any, style: Style) -> Chart:
    """A level for each window, so that nothing is drawn across a gap."""
    # An unseen rule gives every panel the whole recording's span, and its own least height.
    extent = (
        once(data, "top", "last")
        .transform_calculate(start="0")
        .mark_rule(opacity=0)
        .encode(x=_clock(style), x2="last:Q", y=alt.Y("top:Q", title=None))
    )
    levels = (
        alt.Chart(data)
        .mark_rule(color=look.BLUE, strokeWidth=3, strokeCap="square")
        .encode(x=_clock(style), x2="end:Q", y=alt.Y("value:Q", title=None), tooltip="value:Q")
    )
    return alt.layer(extent, levels, height=90)


def trial_image(data: Any, style: Style) -> Chart:
    y = alt.Y(
        "low:Q", title="Trial", scale=alt.Scale(nice=False, reverse=True), axis=alt.Axis(grid=False)
    )
    return (
        _cells(data)
        .encode(y, y2="high:Q", color=style.diverging("value", "Voltage (µV)"))
        .properties(height=200)
    )


def fault_map(data: Any, style: Style) -> Chart:
    colours = alt.Scale(domain=[0, 100], range=[look.SHADE, look.VERMILION], interpolate="rgb")
    return (
        alt.Chart(data, height=11 * style.n_rows)
        .transform_filter("isValid(datum.value)")
        .transform_calculate(end="datum.start + 1.15 * datum.step")
        .mark_rect(aria=False)
        .encode(
            x=_clock(style),
            x2="end:Q",
            y=_SITES,
            color=alt.Color("value:Q", scale=colours, title="Failed (%)"),
        )
    )


def by_pair(data: Any, style: Style) -> Chart:
    x = alt.X(
        "low:Q",
        title="Pair",
        scale=alt.Scale(nice=False, zero=False),
        axis=alt.Axis(grid=False, tickMinStep=1),
    )
    return (
        alt.Chart(data, height=12 * style.n_rows)
        .transform_calculate(low="datum.x - 0.5", high="datum.x + 0.55")
        .mark_rect(aria=False)
        .encode(x, _SITES, x2="high:Q", color=style.diverging("value", "Power change (dB)"))
    )
