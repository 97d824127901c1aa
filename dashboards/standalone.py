"""The dashboards' charts outside the site: for notebooks, and for PNG, SVG or PDF."""

import json
from collections.abc import Mapping, Sequence

import altair as alt
import polars as pl

from dashboards import charts, look
from dashboards.figures import cohort, paradigm, recording
from dashboards.figures.figure import Figure, Panel, panels
from warehouse import query
from warehouse.connection import Connection, reading
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout

_WIDTHS = {"small": 170, "trio": 280}


def colours(connection: Connection) -> dict[str, str]:
    listed = connection.execute(
        """
        select list(condition order by role, condition) from (
            select distinct counts.paradigm, epoch_set, condition,
                (condition <> first_condition)::int + (condition not in (first_condition, second_condition))::int as role
            from trial_counts as counts join components using (recording_id, component)
        )
        group by paradigm, epoch_set order by paradigm, epoch_set
        """
    ).fetchall()
    return look.condition_colours(names for (names,) in listed)


def chart(
    layout: Layout,
    name: str,
    *,
    recording_id: str | None = None,
    paradigm: str | None = None,
    task: str | None = None,
    group: str = "everyone",
) -> alt.TopLevelMixin:
    figure, parameters = _find(name, recording_id, paradigm)
    with reading(layout) as connection:
        if recording_id:
            query.check_recording(connection, recording_id)
        rows = connection.sql(figure.sql, params=parameters).pl()
        if paradigm and not recording_id:
            rows = rows.filter(cohort_id=_cohort_id(connection, paradigm, task, group))
        if rows.is_empty():
            raise WarehouseError(f"There is nothing to draw. {figure.empty}")
        found = panels(rows, colours(connection))
    drawn = [
        _drawn(figure.draw, panel, None if figure.size == "map" else _WIDTHS.get(figure.size, 420))
        for panel in found
    ]
    columns = {"small": 5, "medium": 2, "pair": 2}.get(figure.size, 3)
    grid = alt.concat(*drawn, columns=columns, title=figure.title, config=look.CONFIG)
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


def _drawn(draw: charts.Draw, panel: Panel, width: int | None) -> charts.Chart:
    # As JSON text, the rows escape Altair's limit of 5,000 and its slow check of each one.
    data = alt.InlineData(
        values=json.dumps(panel.rows.to_dicts(), default=float), format=alt.DataFormat(type="json")
    )
    drawn = draw(data, panel.style).properties(title=panel.title.partition("\n")[0])
    return drawn.properties(width=width) if width else drawn


def _find(
    name: str, recording_id: str | None, paradigm_name: str | None
) -> tuple[Figure, dict[str, object] | None]:
    figures: Sequence[Figure] = cohort.FIGURES
    parameters: dict[str, object] | None = None
    if recording_id:
        figures, parameters = recording.FIGURES, {"ids": [recording_id]}
    elif paradigm_name:
        figures, parameters = paradigm.FIGURES, {"paradigm": paradigm_name}
    named = {figure.name: figure for figure in figures}
    if name not in named:
        raise WarehouseError(
            f'No such chart: "{name}".{did_you_mean(name, named)} There are {", ".join(named)}.'
        )
    return named[name], parameters


def _cohort_id(connection: Connection, name: str, task: str | None, group: str) -> str:
    cohorts = connection.sql(paradigm.COHORTS, params={"paradigm": name}).pl()
    matches = cohorts.filter(subject_group=group, **({"task": task} if task else {}))
    if len(matches) != 1:
        known = "; ".join(
            f"task {t}, group {g}" for t, g in cohorts.select("task", "subject_group").rows()
        )
        raise WarehouseError(
            f"{len(matches)} cohorts of {name} fit; expected one. It has: {known or 'none'}."
        )
    return str(matches["cohort_id"][0])
