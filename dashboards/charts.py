"""The charts. Each takes rows (a frame, or a named data set) and a style."""

from collections.abc import Callable
from typing import Any

import altair as alt

from dashboards import look
from dashboards.look import Style

Chart = Any  # Altair's layered and single charts share no useful type
Draw = Callable[[Any, Style], Chart]

_HEIGHT = 210
_TIME = alt.X("time_ms:Q", title=look.TIME, scale=alt.Scale(nice=False))


def _once(data: Any, *fields: str) -> alt.Chart:
    """One row for each distinct value of the fields, for marks that every row repeats."""
    return alt.Chart(data).transform_aggregate(n="count()", groupby=list(fields))


def _rule(data: Any, **at: float) -> Chart:
    return _once(data).mark_rule(color=look.RULE).encode(**{k: alt.datum(v) for k, v in at.items()})


def _banded_lines(data: Any, style: Style, y_title: str) -> Chart:
    base = alt.Chart(data).encode(x=_TIME, color=style.by_condition())
    band = (
        base.transform_calculate(spread="datum.error || 0")
        .transform_calculate(low="datum.value - datum.spread", high="datum.value + datum.spread")
        .mark_area(opacity=0.16)
        .encode(y=alt.Y("low:Q", title=y_title), y2="high:Q")
    )
    return band + base.mark_line().encode(y=alt.Y("value:Q", title=y_title))


def waves(data: Any, style: Style) -> Chart:
    window = (
        _once(data, "start_ms", "end_ms")
        .mark_rect(color=look.SHADE)
        .encode(x=alt.X("start_ms:Q", title=look.TIME), x2="end_ms:Q")
    )
    layers = window, _rule(data, y=0), _rule(data, x=0), _banded_lines(data, style, look.VOLTAGE)
    return alt.layer(*layers, height=_HEIGHT)


def field_power(data: Any, style: Style) -> Chart:
    stages = (
        _once(data, "stage", "start_ms", "end_ms")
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
        .encode(x=_TIME, y="floor:Q", color=style.by_condition())
    )
    lines = _banded_lines(data, style, "Global field power (µV)")
    return alt.layer(shading, letters, lines, *[floor] * ("floor" in style.filled), height=_HEIGHT)


def lines(x_title: str, y_title: str, *, is_log: bool = False) -> Draw:
    def draw(data: Any, style: Style) -> Chart:
        scale = alt.Scale(type="log" if is_log else "linear", nice=False)
        chart = (
            alt.Chart(data, height=_HEIGHT)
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


def response_times(data: Any, style: Style) -> Chart:
    return (
        alt.Chart(data, height=_HEIGHT)
        .transform_calculate(end_ms="datum.bin_start_ms + 25")
        .mark_rect(opacity=0.55)
        .encode(
            x=alt.X("bin_start_ms:Q", title="Response time (ms)", scale=alt.Scale(zero=False)),
            x2="end_ms:Q",
            y=alt.Y("value:Q", title="Trials (%)"),
            y2=alt.datum(0),
            color=style.by_condition(),
        )
    )


def _linked_points(data: Any, value_title: str) -> alt.Chart:
    statuses = list(look.STATUS_COLOURS)
    return (
        alt.Chart(data)
        .mark_point(filled=True, size=60, opacity=0.8)
        .encode(
            color=look.fixed_colours("qc_status", look.STATUS_COLOURS),
            shape=alt.Shape(
                "qc_status:N",
                scale=alt.Scale(domain=statuses, range=look.STATUS_SHAPES),
                title=None,
            ),
            href="href:N",
            tooltip=[
                alt.Tooltip("recording_id:N", title="Recording"),
                alt.Tooltip("value:Q", title=value_title),
            ],
        )
    )


def _jittered(chart: Chart, style: Style) -> Chart:
    return chart.encode(
        y=alt.Y("label:N", title=None),
        yOffset=alt.YOffset("jitter:Q", scale=alt.Scale(domain=[-0.3, 1.3])),
    ).properties(height=44 * style.n_rows)


def strip_plot(title: str, *, mark_at: float | None = None) -> Draw:
    """One linked point per recording, in a row per label."""

    def draw(data: Any, style: Style) -> Chart:
        points = _jittered(_linked_points(data, title), style).encode(
            x=alt.X("value:Q", title=title, scale=alt.Scale(padding=8, nice=False))
        )
        if mark_at is None:
            return points
        mark = (
            _once(data).mark_rule(color=look.MUTED, strokeDash=[4, 3]).encode(x=alt.datum(mark_at))
        )
        return mark + points

    return draw


def by_date(data: Any, style: Style) -> Chart:
    return (
        _linked_points(data, style.unit)
        .encode(
            x=alt.X(
                "day:T",
                title="Date recorded",
                scale=alt.Scale(type="utc", padding=10),
                axis=alt.Axis(format="%d %b %y", tickCount=4),
            ),
            y=alt.Y("value:Q", title=style.unit, scale=alt.Scale(padding=8, nice=False)),
        )
        .properties(height=_HEIGHT)
    )


def bars(title: str, colours: dict[str, str] | None = None, *, is_linked: bool = False) -> Draw:
    def draw(data: Any, style: Style) -> Chart:
        scale = alt.Scale(range=[*look.PALETTE, look.MUTED, look.INK, look.RULE])
        chart = (
            alt.Chart(data, height=28 * style.n_rows)
            .mark_bar(height={"band": 0.7})
            .encode(
                x=alt.X(
                    "value:Q",
                    title=title,
                    axis=alt.Axis(labelExpr="datum.value % 1 ? '' : datum.label"),
                ),
                y=alt.Y("label:N", title=None, sort=None),
                color=look.fixed_colours("part", colours)
                if colours
                else alt.Color("part:N", scale=scale, legend=alt.Legend(title=None, columns=2)),
                tooltip=[
                    alt.Tooltip("detail:N", title="Detail"),
                    alt.Tooltip("value:Q", title=title),
                ],
            )
        )
        return chart.encode(href="href:N") if is_linked else chart

    return draw


def scalp_map(data: Any, style: Style) -> Chart:
    x, y = (
        channel(f"map_{name}:Q", axis=None, scale=alt.Scale(domain=[-1.12, 1.12], nice=False))
        for channel, name in ((alt.X, "x"), (alt.Y, "y"))
    )
    # The outline is a circle at the head's equator, with a bump for the nose.
    head = (
        alt.Chart(alt.sequence(0, 121, as_="step"))
        .transform_calculate(radius="datum.step % 120 == 0 ? 1.1 : 1", angle="datum.step * PI / 60")
        .transform_calculate(
            map_x="datum.radius * sin(datum.angle)", map_y="datum.radius * cos(datum.angle)"
        )
        .mark_line(color=look.RULE, strokeWidth=1)
        .encode(x, y, order="step:Q")
    )
    sites = (
        alt.Chart(data)
        .mark_circle(size=300, opacity=1, stroke=look.RULE)
        .encode(
            x,
            y,
            style.diverging("value", style.unit or "Mean amplitude (µV)"),
            tooltip=["site:N", alt.Tooltip("value:Q", title=style.unit or "µV")],
        )
    )
    return alt.layer(head, sites, width=220, height=220)


def distribution(data: Any, style: Style) -> Chart:
    norm = _once(data, "norm_mean", "norm_sd").transform_filter("isValid(datum.norm_mean)")
    x = alt.X(
        "low:Q",
        title=style.unit,
        scale=alt.Scale(zero=False, nice=False, padding=6),
        axis=alt.Axis(tickCount=4),
    )
    band = (
        norm.transform_calculate(
            low="datum.norm_mean - 2 * datum.norm_sd", high="datum.norm_mean + 2 * datum.norm_sd"
        )
        .mark_rect(color=look.SHADE)
        .encode(x, x2="high:Q")
    )
    counts = (
        alt.Chart(data)
        .mark_rect(color=look.BLUE, stroke="white", strokeWidth=0.5)
        .encode(
            x,
            x2="high:Q",
            y=alt.Y(
                "n:Q", title="Recordings", axis=alt.Axis(tickMinStep=1, tickCount=3, format="d")
            ),
            y2=alt.datum(0),
            href="href:N",
            tooltip=alt.Tooltip("names:N"),
        )
    )
    mean = norm.mark_rule(color=look.MUTED).encode(x="norm_mean:Q")
    axis = (
        _once(data, "axis_low", "axis_high")
        .mark_rule(opacity=0)
        .encode(x=alt.X("axis_low:Q", title=style.unit), x2="axis_high:Q")
    )
    return alt.layer(axis, *[band, mean] * ("norm_mean" in style.filled), counts, height=90)


def recovery(data: Any, style: Style) -> Chart:
    shapes = alt.Scale(domain=["recovered", "censored"], range=["circle", "triangle-right"])
    points = (
        alt.Chart(data)
        .mark_point(filled=True, size=70, opacity=0.8)
        .encode(
            x=alt.X("value:Q", title="Time from the P300 peak (ms)"),
            color=style.by_condition().legend(None),
            shape=alt.Shape(
                "state:N", scale=shapes, title=None, legend=alt.Legend(symbolFillColor=look.MUTED)
            ),
            href="href:N",
            tooltip=[
                alt.Tooltip("recording_id:N", title="Recording"),
                alt.Tooltip("value:Q", title="ms"),
            ],
        )
    )
    return _jittered(points, style)


def trial_scores(data: Any, style: Style) -> Chart:
    points = (
        alt.Chart(data)
        .mark_circle(size=28, opacity=0.6)
        .encode(
            x=alt.X("value:Q", title="Likeness to the first condition (SDs)"),
            color=style.by_condition().legend(None),
        )
    )
    return _rule(data, x=0) + _jittered(points, style).properties(height=90 * style.n_rows)


def _cells(data: Any) -> alt.Chart:
    return (
        alt.Chart(data)
        .transform_calculate(
            from_ms="datum.time_ms - datum.step_ms / 2", to_ms="datum.time_ms + datum.step_ms * 0.7"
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
    y = alt.Y("label:N", title=None, sort=None, axis=alt.Axis(labelFontSize=9, labelOverlap=False))
    return (
        _cells(data)
        .encode(y, color=style.diverging("value", "Voltage (µV)"))
        .properties(height=12 * style.n_rows)
    )


def _intervals(data: Any, title: str) -> tuple[Chart, Chart]:
    base = alt.Chart(data).encode(y=alt.Y("label:N", title=None, sort=None))
    spans = base.transform_calculate(
        low="isValid(datum.low) ? datum.low : datum.value",
        high="isValid(datum.high) ? datum.high : datum.value",
    )
    x = alt.X("low:Q", title=title, scale=alt.Scale(padding=8, nice=False))
    points = base.mark_point(filled=True, size=80, opacity=1, color=look.INK).encode(
        x=alt.X("value:Q", title=title)
    )
    return spans.mark_rule(color=look.MUTED).encode(x, x2="high:Q"), points


def verdicts(data: Any, style: Style) -> Chart:
    spans, points = _intervals(data, "Effect with its 95% interval (µV)")
    coloured = points.encode(color=look.fixed_colours("verdict", look.VERDICT_COLOURS))
    return alt.layer(_rule(data, x=0), spans, coloured, height=28 * style.n_rows)


def normative_position(data: Any, style: Style) -> Chart:
    band = _once(data).mark_rect(color=look.SHADE).encode(x=alt.datum(-2), x2=alt.datum(2))
    return alt.layer(
        band, _rule(data, x=0), *_intervals(data, "z (SDs of the norm)"), height=26 * style.n_rows
    )


def timeline(data: Any, style: Style) -> Chart:
    return (
        alt.Chart(data, height=24 * style.n_rows)
        .mark_tick(thickness=2, opacity=0.9)
        .encode(
            x=alt.X(
                "value:Q",
                title="Time, with runs end to end (s)",
                scale=alt.Scale(zero=False, nice=False, padding=4),
            ),
            y=alt.Y("label:N", title=None),
            color=style.by_condition(),
        )
    )


def before_and_after(data: Any, style: Style) -> Chart:
    return (
        alt.Chart(data, height=160)
        .mark_line()
        .encode(
            x=alt.X("time_ms:Q", title="Time from the blink (ms)", scale=alt.Scale(nice=False)),
            y=alt.Y("value:Q", title=look.VOLTAGE),
            color=look.fixed_colours("state", {"before": look.MUTED, "after": look.GREEN}),
        )
    )


def _clock(style: Style) -> alt.X:
    return alt.X(
        "start:Q",
        title=f"Time from the start ({style.unit})",
        scale=alt.Scale(nice=False, zero=False),
        axis=alt.Axis(grid=False),
    )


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
    top = _once(data, "top").mark_rule(opacity=0).encode(y=alt.Y("top:Q", title=None))
    levels = (
        alt.Chart(data)
        .mark_rule(color=look.BLUE, strokeWidth=3, strokeCap="square")
        .encode(x=_clock(style), x2="end:Q", y=alt.Y("value:Q", title=None), tooltip="value:Q")
    )
    return alt.layer(top, levels, height=90)
