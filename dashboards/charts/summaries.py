"""Charts of points, intervals and bars."""

from typing import Any

import altair as alt

from dashboards import look
from dashboards.charts.parts import HEIGHT, Chart, Draw, once, rule
from dashboards.look import Style

_TRIAL = [
    alt.Tooltip("trial:Q", title="Trial"),
    alt.Tooltip("run:Q", title="Run"),
    alt.Tooltip("onset_s:Q", title="Time in its run (s)"),
]


def response_times(data: Any, style: Style) -> Chart:
    return (
        alt.Chart(data, height=HEIGHT)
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


def jittered(chart: Chart, style: Style) -> Chart:
    return chart.encode(
        y=alt.Y("label:N", title=None),
        yOffset=alt.YOffset("jitter:Q", scale=alt.Scale(domain=[-0.3, 1.3])),
    ).properties(height=44 * style.n_rows)


def strip_plot(title: str, *, mark_at: float | None = None) -> Draw:
    """One linked point per recording, in a row per label."""

    def draw(data: Any, style: Style) -> Chart:
        points = jittered(_linked_points(data, title), style).encode(
            x=alt.X("value:Q", title=title, scale=alt.Scale(padding=8, nice=False))
        )
        if mark_at is None:
            return points
        mark = (
            once(data).mark_rule(color=look.MUTED, strokeDash=[4, 3]).encode(x=alt.datum(mark_at))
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
        .properties(height=HEIGHT)
    )


def bars(
    title: str,
    colours: dict[str, str] | None = None,
    *,
    is_count: bool = False,
    is_linked: bool = False,
) -> Draw:
    label = "datum.value % 1 ? '' : datum.value" if is_count else "datum.label"

    def draw(data: Any, style: Style) -> Chart:
        scale = alt.Scale(range=[*look.PALETTE, look.MUTED, look.INK, look.RULE])
        has_tally = "tally" in style.filled
        chart = (
            alt.Chart(data, height=(50 if has_tally else 28) * style.n_rows)
            .mark_bar(height={"band": 0.35 if has_tally else 0.7})
            .encode(
                x=alt.X("value:Q", title=title, axis=alt.Axis(labelExpr=label)),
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
        chart = chart.encode(href="href:N") if is_linked else chart
        if not has_tally:
            return chart
        tallies = (
            once(data, "label", "tally")
            .mark_text(x=2, dy=-16, align="left", color=look.INK)
            .encode(y=alt.Y("label:N", title=None, sort=None), text="tally:N")
        )
        return chart + tallies

    return draw


def distribution(data: Any, style: Style) -> Chart:
    norm = once(data, "norm_mean", "norm_sd").transform_filter("isValid(datum.norm_mean)")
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
        .mark_rect(color=look.BLUE, stroke=look.PAPER, strokeWidth=0.5)
        .encode(
            x,
            x2="high:Q",
            y=alt.Y(
                "n:Q", title="Recordings", axis=alt.Axis(tickMinStep=1, tickCount=3, format="d")
            ),
            y2=alt.datum(0),
            href="href:N",
            tooltip=alt.Tooltip("names:N", title="Such as"),
        )
    )
    mean = norm.mark_rule(color=look.MUTED).encode(x="norm_mean:Q")
    axis = (
        once(data, "axis_low", "axis_high")
        .mark_rule(opacity=0)
        .encode(x=alt.X("axis_low:Q", title=style.unit), x2="axis_high:Q")
    )
    standing = (
        once(data, "standing")
        .mark_text(x=0, y=-8, align="left", color=look.MUTED)
        .encode(text="standing:N")
    )
    norms = [band, mean] * ("norm_mean" in style.filled)
    return alt.layer(axis, *norms, counts, standing, height=90)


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
    return jittered(points, style)


def trial_scores(data: Any, style: Style) -> Chart:
    points = (
        alt.Chart(data)
        .mark_circle(size=28, opacity=0.6)
        .encode(
            x=alt.X("value:Q", title="Likeness to the first condition (SDs)"),
            color=style.by_condition().legend(None),
            tooltip=_TRIAL,
        )
    )
    return rule(data, x=0) + jittered(points, style).properties(height=90 * style.n_rows)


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
    return alt.layer(rule(data, x=0), spans, coloured, height=28 * style.n_rows)


def normative_position(data: Any, style: Style) -> Chart:
    band = once(data).mark_rect(color=look.SHADE).encode(x=alt.datum(-2), x2=alt.datum(2))
    return alt.layer(
        band, rule(data, x=0), *_intervals(data, "z (SDs of the norm)"), height=26 * style.n_rows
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
            tooltip=_TRIAL,
        )
    )


def histograms(title: str) -> Draw:
    """Outlines, so that conditions can lie over one another."""

    def draw(data: Any, style: Style) -> Chart:
        return (
            alt.Chart(data, height=130)
            .mark_line(interpolate="step-after")
            .encode(
                x=alt.X(
                    "low:Q", title=title, scale=alt.Scale(nice=False), axis=alt.Axis(tickCount=4)
                ),
                y=alt.Y("value:Q", title="Recordings", axis=alt.Axis(tickMinStep=1, format="d")),
                color=style.by_condition(),
            )
        )

    return draw


def sessions(data: Any, style: Style) -> Chart:
    """A person's values over time, with their error, on the band of the norm."""
    scale = alt.Scale(zero=False, padding=14, nice=False)
    x = alt.X("x:Q", title=style.unit, scale=scale, axis=alt.Axis(tickCount=3))
    span = once(data, "first_x", "last_x").mark_rule(opacity=0)
    span = span.encode(x=alt.X("first_x:Q", title=style.unit), x2="last_x:Q")
    y = alt.Y("value:Q", title=None, scale=alt.Scale(padding=6), axis=alt.Axis(tickCount=4))
    if "is_z_score" in style.filled:
        # One score of -60 would otherwise squeeze the band to a line.
        ticks = [sign * z for sign in (-1, 1) for z in (2, 10, 50)]
        y = y.scale(type="symlog", constant=2, padding=6).axis(values=[0, *ticks])
    band = (
        once(data, "norm_low", "norm_high")
        .transform_filter("isValid(datum.norm_low)")
        .mark_rect(color=look.SHADE)
        .encode(y=alt.Y("norm_low:Q", title=None), y2="norm_high:Q")
    )
    base = alt.Chart(data).encode(x)
    errors = base.mark_rule(color=look.MUTED).encode(y=alt.Y("low:Q", title=None), y2="high:Q")
    points = base.mark_point(filled=True, size=70, opacity=1, color=look.INK).encode(
        y,
        href="href:N",
        tooltip=[alt.Tooltip("visit:N", title="Recording"), alt.Tooltip("value:Q", title="Value")],
    )
    if "verdict" in style.filled:
        points = points.encode(
            color=look.fixed_colours("verdict", look.VERDICT_COLOURS).legend(None),
            shape=alt.when("datum.has_failed")
            .then(alt.value("cross"))
            .otherwise(alt.value("circle")),
        )
    else:
        points = points.encode(
            shape=alt.Shape("task:N", title=None, legend=alt.Legend(columns=2)),
            size=alt.value(70 if "is_z_score" in style.filled else 22),  # monitoring has hundreds
        )
    layers = [band] * ("norm_low" in style.filled) + [errors] * ("low" in style.filled)
    line = base.mark_line(color=look.RULE).encode(y, detail="task:N")
    return alt.layer(span, *layers, line, points, height=95)
