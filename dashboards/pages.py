"""Render the pages as HTML."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import altair as alt
import duckdb
import jinja2
from altair.utils.schemapi import debug_mode
from markupsafe import Markup

from dashboards import figures, look
from dashboards.charts.parts import Draw
from dashboards.figures.kinds import Figure, Item, Tabs
from dashboards.panels import panels
from dashboards.source import Row, Source
from warehouse.storage.store import safe_name

STATES = {
    "failed": "not processed",
    "fail": "failed QC",
    "skipped": "skipped",
    "warn": "warning",
    "pass": "passed",
}
# The first page's filters: each one's name in the address, and its column of the recordings.
_FILTERS = {
    "person": "subject_id",
    "task": "task",
    "group": "subject_group",
    "site": "site",
    "verdict": "verdicts",
}
_NEEDS_INGEST = "It needs a new ingest: an earlier release did not store its data."


def paradigm_path(name: str) -> str:
    return f"paradigms/{safe_name(name)}.html"


def recording_path(recording_id: str) -> str:
    return f"recordings/{recording_id}.html"


def person_path(subject_id: str) -> str:
    return f"people/sub-{safe_name(subject_id)}.html"


def cohort_page(source: Source) -> str:
    recordings = source.rows("cohort/recordings")
    facets = [
        {
            name: row[column] if isinstance(row[column], list) else [*filter(None, [row[column]])]
            for name, column in _FILTERS.items()
        }
        for row in recordings
    ]
    return _render(
        "cohort.html",
        _contents(figures.COHORT, lambda item: source.rows(item.query), source, recordings),
        root="",
        title="Cohort quality",
        recordings=recordings,
        facets=facets,
        filters={name: sorted({v for own in facets for v in own[name]}) for name in _FILTERS},
        counts=Counter(row["state"] for row in recordings if not row["variant"]),
        paradigms=sorted({row["paradigm"] for row in recordings}),
        people=sorted({row["subject_id"] for row in recordings}),
        is_simulated=source.has_simulated(),
    )


def paradigm_page(source: Source, name: str) -> str:
    def rows(item: Item) -> list[Row]:
        return source.rows(item.query, paradigm=name) if cohorts else []

    cohorts = source.rows("paradigm/cohorts", paradigm=name)
    return _render(
        "paradigm.html",
        _contents(figures.PARADIGM, rows, source, cohorts),
        root="../",
        title=name,
        cohorts=cohorts,
        varies={key for row in cohorts for key in row if row[key] != cohorts[0][key]},
        is_simulated=source.has_simulated(paradigm=name),
    )


def recording_pages(source: Source, headings: Sequence[Row], overrides: Path) -> Iterator[str]:
    ids = [heading["recording_id"] for heading in headings]
    rows_of = _batched(source, "recording_id", ids)
    findings = source.rows_by("recording_id", "recording/findings", ids)
    for heading, own in zip(headings, ids, strict=True):
        contents = _contents(figures.RECORDING, partial(rows_of, own), source, [heading])
        yield _render(
            "recording.html",
            contents,
            root="../",
            title=f"{heading['subject_id']} · session {heading['session_id']} · {heading['task']}"
            + f" · variant {heading['variant']}" * bool(heading["variant"]),
            findings=findings[own],
            override_path=overrides / f"{own}.toml",
            **heading,
        )


def person_pages(source: Source, headings: Sequence[Row]) -> Iterator[str]:
    ids = [heading["subject_id"] for heading in headings]
    rows_of = _batched(source, "subject_id", ids)
    for heading, own in zip(headings, ids, strict=True):
        contents = _contents(figures.PERSON, partial(rows_of, own), source, [heading])
        yield _render("person.html", contents, root="../", title=own, **heading)


def message_page(title: str, text: str, root: str) -> str:
    """What the server says in place of a page. It needs no other file."""
    return _render("message.html", {}, title=title, text=text, root=root)


def _batched(source: Source, key: str, ids: list[str]) -> Callable[[str, Item], list[Row]]:
    """Give each page of a batch its rows, from one query for all of it."""

    @cache
    def for_all(query: str) -> dict[str, list[Row]] | None:
        with suppress(duckdb.Error):
            return source.rows_by(key, query, ids)
        return None

    def rows_of(own: str, item: Item) -> list[Row]:
        # One page's data can fail the query for all, so each page then asks for itself.
        found = for_all(item.query)
        return (source.rows_by(key, item.query, [own]) if found is None else found)[own]

    return rows_of


def _contents(
    tabs: Tabs, rows_of: Callable[[Item], list[Row]], source: Source, about: Sequence[Row]
) -> dict[str, Any]:
    """Return each tab's sections, the charts that they share, and why any item is not shown.

    `about` are the page's recordings. Where they give their `kind`, only its items are drawn.
    """
    version = min(filter(None, (row["algorithm_version"] for row in about)), default=math.inf)
    kinds = {row.get("kind") for row in about} - {None}
    specs: dict[str, int] = {}

    def drawn(figure: Figure, rows: list[Row]) -> list[Row]:
        return [
            panel.roles
            | {"title": panel.title}
            | {
                "data": _script(
                    {"spec": specs.setdefault(_spec(figure.draw, panel.style), len(specs))}
                    | {
                        "limit": panel.limit,
                        "columns": {k: _packed(v) for k, v in panel.columns.items()},
                    }
                )
            }
            for panel in panels(rows, source.colours)
        ]

    shown: dict[str, list[Row]] = {}
    missing = []
    for title, items in tabs.items():
        for item in (i for i in items if not (kinds and i.kinds) or kinds.intersection(i.kinds)):
            try:
                content: Row = {"rows": (rows := rows_of(item))}
                if rows and isinstance(item, Figure):
                    content = {"panels": drawn(item, rows)}
            except Exception as error:  # whatever is wrong with one item, the others are drawn
                cause = f"{type(error).__name__}: {error}".partition("\n")[0]
                source.failures.append(f'"{item.words("title")}" could not be drawn ({cause})')
                content = {"has_failed": True}
            if content == {"rows": []}:
                why = _NEEDS_INGEST if version < item.since else item.empty or item.words("empty")
                missing.append((item.words("title"), why))
            else:
                shown.setdefault(title, []).append({"item": item} | content)
    titles = {e["item"].name: e["item"].words("title") for own in shown.values() for e in own}
    return {
        "answer": shown.pop("", []),
        "tabs": shown,
        "missing": missing,
        "titles": titles,
        "needs_ingest": [title for title, why in missing if why == _NEEDS_INGEST],
        "specs": Markup(f"[{','.join(specs)}]"),
        "config": _script(look.CONFIG),
        "dark": _script(look.DARK),
    }


@lru_cache(maxsize=2048)
def _spec(draw: Draw, style: look.Style) -> str:
    """Compile a chart once for all pages: Altair takes far longer than filling in the rows."""
    with debug_mode(False):  # the tests validate every chart
        spec: dict[str, Any] = draw(alt.NamedData("rows"), style).to_dict(validate=False)
    if "width" not in spec and "vconcat" not in spec:  # static/charts.js gives it its figure's
        spec["autosize"] = {"type": "fit-x", "contains": "padding"}
    spec.pop("config", None)
    return _script(spec)


def _packed(column: list[Any]) -> Any:
    """A column as a list, or as its distinct values and their order where that is shorter."""
    places = {value: place for place, value in enumerate(dict.fromkeys(column))}
    values = [_rounded(each) if type(each) is float else each for each in places]
    if len(places) == len(column):
        return values
    return {
        "values": values,
        "order": len(column) if len(places) == 1 else [places[v] for v in column],
    }


def _rounded(value: float) -> float | None:
    """Small values keep more places, because a series multiplies its step."""
    return round(value, 6 if abs(value) < 0.1 else 4) if math.isfinite(value) else None


def _script(content: Any) -> Markup:
    """JSON in which a label such as </script> stays text."""
    text = json.dumps(content, separators=(",", ":"), default=float, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _filled(rows: Sequence[Row]) -> list[str]:
    return [name for name in rows[0] if any(row[name] is not None for row in rows)]


def _render(template: str, contents: dict[str, Any], **context: Any) -> str:
    return _environment().get_template(template).render(**contents, **context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dashboards"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    paths = {each.__name__: each for each in (paradigm_path, recording_path, person_path)}
    environment.globals |= {"STATES": STATES, "filled": _filled, **paths}
    return environment
