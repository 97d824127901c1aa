"""The dashboards' charts outside the site: for notebooks, and for PNG, SVG or PDF."""

import json
from collections.abc import Mapping, Sequence

import altair as alt
import polars as pl

from dashboards import charts, figures, look
from dashboards.source import Panel, Source, open_source, panels
from warehouse import query
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout

_LAYOUTS = {"small": (170, 5), "medium": (420, 2), "trio": (280, 3), "map": (220, 3)}


def chart(
    layout: Layout,
    name: str,
    *,
    recording_id: str | None = None,
    paradigm: str | None = None,
    task: str | None = None,
    group: str = "everyone",
) -> alt.TopLevelMixin:
    with open_source(layout) as source:
        if recording_id:
            figure = _named(figures.RECORDING, name)
            query.check_recording(source.connection, recording_id)
            rows = source.rows(f"recording/{name}", ids=[recording_id])
        elif paradigm:
            figure, cohort_id = (
                _named(figures.PARADIGM, name),
                _cohort_id(source, paradigm, task, group),
            )
            rows = source.rows(f"paradigm/{name}", paradigm=paradigm).filter(cohort_id=cohort_id)
        else:
            figure = _named(figures.COHORT, name)
            rows = source.rows(f"cohort/{name}")
        if rows.is_empty():
            raise WarehouseError(f"There is nothing to draw. {figure.empty}")
        width, columns = _LAYOUTS[figure.size]
        drawn = [_drawn(figure.draw, panel, width) for panel in panels(rows, source.colours)]
        title = figure.title + " (simulated data)" * source.has_simulated(paradigm)
    grid = alt.concat(*drawn, columns=columns, title=title, config=look.CONFIG)
    return grid.resolve_scale(color="independent", shape="independent")


def erp_chart(tables: Mapping[str, pl.DataFrame], component: str) -> alt.LayerChart:
    """Draw one recording's averages from its tables, with no database."""
    defined = tables["components"].filter(component=component).row(0, named=True)
    waves = tables["waveforms"].filter("is_primary_site", component=component)
    if waves.is_empty():
        raise WarehouseError(f"There is no average of {component} at {defined['site']} to draw.")
    rows = pl.DataFrame(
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
    )
    contrast = filter(None, (defined["first_condition"], defined["second_condition"]))
    (panel,) = panels(rows, look.condition_colours([[*contrast, *waves["condition"]]]))
    return _drawn(charts.waves, panel, 520).properties(config=look.CONFIG)


def _drawn(draw: charts.Draw, panel: Panel, width: int) -> charts.Chart:
    # As JSON text, the rows escape Altair's limit of 5,000 and its slow check of each one.
    data = alt.InlineData(
        values=json.dumps(panel.rows.to_dicts(), default=float), format=alt.DataFormat(type="json")
    )
    return draw(data, panel.style).properties(title=panel.title, width=width)


def _named(known: Sequence[figures.Figure], name: str) -> figures.Figure:
    named = {figure.name: figure for figure in known}
    if name not in named:
        raise WarehouseError(
            f'No such chart: "{name}".{did_you_mean(name, named)} There are {", ".join(named)}.'
        )
    return named[name]


def _cohort_id(source: Source, name: str, task: str | None, group: str) -> str:
    cohorts = source.rows("paradigm/cohorts", paradigm=name)
    matches = cohorts.filter(
        pl.col("variant").is_null(), subject_group=group, **({"task": task} if task else {})
    )
    if len(matches) != 1:
        known = "; ".join(
            f"task {t}, group {g}" for t, g in cohorts.select("task", "subject_group").rows()
        )
        raise WarehouseError(
            f"{len(matches)} cohorts of {name} fit; expected one. It has: {known or 'none'}."
        )
    return str(matches["cohort_id"][0])
