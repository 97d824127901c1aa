"""The dashboards' charts outside the site: for notebooks, and for PNG, SVG or PDF."""

import json
from collections.abc import Mapping
from dataclasses import replace
from textwrap import wrap

import altair as alt
import polars as pl
from altair.utils.schemapi import debug_mode

from dashboards import figures, look
from dashboards.charts import traces
from dashboards.charts.parts import Chart, Draw
from dashboards.figures.kinds import Figure, Tabs
from dashboards.panels import Panel, panels
from dashboards.source import open_source
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout
from warehouse.querying import query
from warehouse.querying.cohorts import one_cohort

_LAYOUTS = {
    "tiny": (None, 7),
    "map": (None, 6),
    "small": (170, 5),
    "trio": (280, 3),
    "medium": (420, 2),
    "pair": (480, 2),
    "full": (900, 1),
}


def chart(
    layout: Layout,
    name: str,
    *,
    recording_id: str | None = None,
    subject_id: str | None = None,
    paradigm: str | None = None,
    **cohort: str,
) -> alt.TopLevelMixin:
    with open_source(layout) as source:
        if recording_id:
            figure = _named(figures.RECORDING, name)
            query.check_recording(source.connection, recording_id)
            rows = source.rows(figure.query, ids=[recording_id])
        elif subject_id:
            figure = _named(figures.PERSON, name)
            rows = source.rows(figure.query, ids=[subject_id])
        elif paradigm:
            figure = _named(figures.PARADIGM, name)
            chosen = one_cohort(source.connection, cohort | {"paradigm": paradigm})
            rows = source.rows(figure.query, paradigm=paradigm)
            rows = [row for row in rows if row["cohort_id"] == chosen]
        else:
            figure = _named(figures.COHORT, name)
            rows = source.rows(figure.query)
        if not rows:
            raise WarehouseError(
                f"There is nothing to draw. {figure.empty or figure.words('empty')}"
            )
        width, columns = _LAYOUTS[figure.size]
        with debug_mode(False):  # Altair checks the whole chart when it is shown or saved
            drawn = [_drawn(figure.draw, panel, width) for panel in panels(rows, source.colours)]
        is_simulated = source.has_simulated(
            recording_id=recording_id, subject_id=subject_id, paradigm=paradigm
        )
    text = figure.words("title") + " (simulated data)" * is_simulated
    title = alt.Title(text, subtitle=wrap(figure.words("caption"), 110))
    grid = alt.concat(*drawn, columns=columns, title=title, config=look.CONFIG)
    return grid.resolve_scale(color="independent", shape="independent")


def erp_chart(tables: Mapping[str, pl.DataFrame], component: str) -> alt.LayerChart:
    """Draw one recording's averages from its tables, with no database."""
    defined = tables["components"].filter(component=component).row(0, named=True)
    waves = tables["waveforms"].filter("is_primary_site", component=component)
    if waves.is_empty():
        raise WarehouseError(f"There is no average of {component} at {defined['site']} to draw.")
    rows = [
        {
            "condition": wave["condition"],
            "time_ms": wave["start_ms"] + 1000 * index / wave["rate_hz"],
            "value": value,
            "error": wave["sem_uv"] and wave["sem_uv"][index],
            "start_ms": defined["window_start_ms"],
            "end_ms": defined["window_end_ms"],
            "panel": f"{defined['subject_id']}: {component} at {defined['site']}",
        }
        for wave in waves.iter_rows(named=True)
        for index, value in enumerate(wave["lowpassed_uv"])
    ]
    contrast = filter(None, (defined["first_condition"], defined["second_condition"]))
    (panel,) = panels(rows, look.condition_colours([[*contrast, *waves["condition"]]]))
    return _drawn(traces.waves, panel, 520).properties(config=look.CONFIG)


def _drawn(draw: Draw, panel: Panel, width: int | None) -> Chart:
    # As JSON text, the rows escape Altair's limit of 5,000 and its slow check of each one.
    values = json.dumps(list(panel.samples()), default=float)
    data = alt.InlineData(values=values, format=alt.DataFormat(type="json"))
    title = alt.Title(
        panel.title, subtitle=wrap(panel.roles.get("note") or "", (width or 130) // 6)
    )
    drawn = draw(data, replace(panel.style, limit=panel.limit)).properties(title=title)
    return drawn.properties(width=width) if width else drawn


def _named(tabs: Tabs, name: str) -> Figure:
    named = {
        each.name: each for items in tabs.values() for each in items if isinstance(each, Figure)
    }
    if name not in named:
        raise WarehouseError(
            f'No such chart: "{name}".{did_you_mean(name, named)} There are {", ".join(named)}.'
        )
    return named[name]
