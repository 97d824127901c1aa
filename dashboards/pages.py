"""Render the three kinds of page as HTML."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

import altair as alt
import jinja2
import polars as pl
from altair.utils.schemapi import debug_mode

from dashboards import figures, look
from dashboards.charts import Draw
from dashboards.source import Source, panels
from warehouse.store import safe_name

STATES = {
    "failed": "not processed",
    "fail": "failed QC",
    "skipped": "skipped",
    "warn": "warning",
    "pass": "passed",
}


def paradigm_path(name: str) -> str:
    return f"paradigms/{safe_name(name)}.html"


def recording_path(recording_id: str) -> str:
    return f"recordings/{recording_id}.html"


def cohort_page(source: Source) -> str:
    recordings = source.rows("cohort/recordings").to_dicts()
    return _render(
        "cohort.html",
        [_section(f, source.rows(f"cohort/{f.name}"), source) for f in figures.COHORT],
        root="",
        title="Cohort quality",
        recordings=recordings,
        counts=Counter(row["state"] for row in recordings if not row["variant"]),
        paradigms=sorted({row["paradigm"] for row in recordings}),
        is_simulated=source.has_simulated(),
    )


def paradigm_page(source: Source, name: str) -> str:
    def rows(query: str) -> pl.DataFrame:
        return source.rows(f"paradigm/{query}", paradigm=name)

    cohorts = rows("cohorts")
    has_trials = cohorts["has_trials"].any() or cohorts.is_empty()
    shown = [figure for figure in figures.PARADIGM if has_trials or not figure.needs_trials]
    return _render(
        "paradigm.html",
        [_section(figure, rows(figure.name), source) for figure in shown],
        root="../",
        title=name,
        cohorts=cohorts.to_dicts(),
        varies={column: cohorts[column].n_unique() > 1 for column in cohorts.columns},
        is_simulated=source.has_simulated(name),
    )


def recording_pages(source: Source, headings: Sequence[dict[str, Any]]) -> Iterator[str]:
    """Render a batch, with one query per figure for all of it."""
    ids = [heading["recording_id"] for heading in headings]

    def by_recording(query: str) -> dict[str, pl.DataFrame]:
        rows = source.rows(f"recording/{query}", ids=ids)
        found = rows.partition_by("recording_id", as_dict=True, include_key=False)
        return {own: found.get((own,), pl.DataFrame()) for own in ids}

    drawn = [(each, by_recording(each.name)) for each in figures.RECORDING]
    listed = [(each, by_recording(each.name)) for each in figures.RECORDING_LISTINGS]
    for heading, own in zip(headings, ids, strict=True):
        is_at_rest = heading["is_at_rest"]
        yield _render(
            "recording.html",
            [
                _section(figure, rows[own], source)
                for figure, rows in drawn
                if not (is_at_rest and figure.needs_trials)
            ],
            root="../",
            title=f"{heading['subject_id']} · session {heading['session_id']} · {heading['task']}"
            + f" · variant {heading['variant']}" * bool(heading["variant"]),
            listings=[
                (listing, rows[own].to_dicts())
                for listing, rows in listed
                if not (is_at_rest and listing.needs_trials)
            ],
            **heading,
        )


def _section(figure: figures.Figure, rows: pl.DataFrame, source: Source) -> dict[str, Any]:
    drawn = [
        {
            "title": panel.title,
            "spec": _spec(figure.draw, panel.style),
            "columns": {column.name: _packed(column) for column in panel.rows.iter_columns()},
        }
        for panel in (panels(rows, source.colours) if len(rows) else [])
    ]
    return {"figure": figure, "panels": drawn}


@lru_cache(maxsize=2048)
def _spec(draw: Draw, style: look.Style) -> dict[str, Any]:
    """Compile a chart once for all pages: Altair takes far longer than filling in the rows."""
    with debug_mode(False):  # the tests validate every chart
        spec: dict[str, Any] = draw(alt.NamedData("rows"), style).to_dict(validate=False)
    if "width" not in spec:
        spec |= {"width": "container", "autosize": {"type": "fit-x", "contains": "padding"}}
    return spec | {"config": look.CONFIG}


def _packed(column: pl.Series) -> Any:
    """A column as a list, or as its distinct values and their order where that is shorter."""
    if column.dtype.is_float() or column.dtype.is_decimal():
        column = column.cast(pl.Float64).round(3)
    distinct = column.unique().sort(nulls_last=True)
    if len(distinct) > len(column) / 2:
        return column.to_list()
    if len(distinct) == 1:
        return {"values": distinct.to_list(), "order": len(column)}
    order = (column.rank("dense") - 1).fill_null(len(distinct) - 1)
    return {"values": distinct.to_list(), "order": order.to_list()}


def _render(template: str, sections: list[dict[str, Any]], **context: Any) -> str:
    return _environment().get_template(template).render(sections=sections, **context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dashboards"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    # Jinja's tojson escapes < and >, so a label such as </script> stays text.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {
        "STATES": STATES,
        "paradigm_path": paradigm_path,
        "recording_path": recording_path,
    }
    return environment
