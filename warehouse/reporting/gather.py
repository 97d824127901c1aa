"""Gather all that a report says of a saved set. None of it holds an id or a date."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from warehouse.connection import Connection, explained, reading
from warehouse.layout import Layout
from warehouse.reporting import citations, methods, tables
from warehouse.reporting.shareable import OLDEST, shareable
from warehouse.reporting.tables import Grid
from warehouse.schema.declare import unit_of
from warehouse.training import recipe, sets
from warehouse.training.manifest import Manifest, read_manifest
from warehouse.training.study import HOURS, Study
from warehouse.training.table import build

_OWN_COLUMNS = {
    "subject_id": "A random id, made for this table alone. No key to it was kept.",
    HOURS: "The row's time, from the injury; empty where the injury's time is not known.",
    "site": "The hospital.",
    "fold": "The fold for cross-validation. No person is in two.",
}


@dataclass(frozen=True)
class Report:
    """`flow` counts who was left out, and why; None where the set did not record that.

    Of the `n_people` in the set, some had no EEG by any row's time, and some only EEG that failed.
    """

    table: pl.DataFrame
    dictionary: pl.DataFrame
    withheld: dict[str, str]
    flow: dict[str, int] | None
    n_people: int
    n_without_eeg: int
    n_failed_qc: int
    table_one: Grid
    missing: Grid
    site_effects: Grid
    reliability: Grid
    methods: str
    references: list[str]
    is_simulated: bool


def gather(layout: Layout, path: Path) -> Report:
    made, (saved, _) = sets.remake(layout, path), read_manifest(path)
    measured = {name for name in made.features if not name.startswith(("subject__", "observed__"))}
    measured |= set(saved.setups)
    with explained(), recipe.restored(layout, saved.snapshot, recipe.current()) as built:
        build(built, recipe.current(), saved.labels, saved.options, saved)
        people = built.sql("select subject_id, injury_at, age, sex, site from subjects").pl()
        filled = [name for name in made.features if name in measured and made.frame[name].count()]
        text, reliability = methods.paragraph(built, saved, filled), tables.reliability(built)
        used = built.sql(
            "select subject_id, is_simulated, qc_status from matches join recordings"
            " using (recording_id)"
        ).pl()
    frame = _with_attributes(made.frame, people)
    shared = shareable(frame, people.select("subject_id", "injury_at"), measured)

    own = shared.frame
    features = [name for name in made.features if name in own]
    attributes = [
        n for n in own.columns if n.startswith("subject__") and not n.endswith("_since_injury")
    ]
    attributes = [name for name in attributes if name != "subject__site" or "site" not in own]
    outcome = _outcome(saved, own)
    one_each = own.unique("subject_id", keep="last", maintain_order=True)
    n_with_eeg = used["subject_id"].n_unique()
    with reading(layout) as published, explained():
        with_site = own if "site" in own else own.with_columns(site=pl.lit(None, pl.String))
        site_effects = tables.site_effects(published, with_site, features)
        dictionary = _dictionary(published, own)
    return Report(
        shared.with_new_ids(),
        dictionary,
        {
            k: v
            for k, v in shared.withheld.items()
            if k not in ("as_of", "recorded_at", "session_id")
        },
        None if saved.is_of_earlier_release else saved.left_out,
        len(one_each),
        len(one_each) - n_with_eeg,
        n_with_eeg - used.filter(pl.col("qc_status") != "fail")["subject_id"].n_unique(),
        tables.table_one(one_each, [*attributes, *["site"] * ("site" in own)], outcome),
        tables.missing(
            own, features, [outcome, "site", HOURS if saved.hours_after_injury[1:] else None]
        ),
        site_effects,
        reliability,
        text,
        citations.cited_in(text),
        bool(used["is_simulated"].any()),
    )


def _with_attributes(frame: pl.DataFrame, people: pl.DataFrame) -> pl.DataFrame:
    """A first table needs age, sex and site, whether or not they are features."""
    people = people.rename({"age": "subject__age", "sex": "subject__sex"}).drop("injury_at")
    people = people.join(frame, on="subject_id", how="semi")
    lacking = [n for n in people.columns if n not in frame and people[n].count()]
    return frame.join(
        people.select("subject_id", *lacking), on="subject_id", how="left", maintain_order="left"
    )


def _outcome(saved: Manifest, frame: pl.DataFrame) -> str | None:
    """The first outcome; or else the label that the folds are balanced by, or the first label."""
    labels = [
        n for n in saved.labels.frame.columns if n not in (*_OWN_COLUMNS, saved.options.folds_by)
    ]
    names = (*Study(outcomes=saved.outcomes).outcome_columns, saved.options.stratify, *labels)
    return next((name for name in names if name in frame.columns), None)


def _dictionary(published: Connection, frame: pl.DataFrame) -> pl.DataFrame:
    known = published.execute(
        "select feature, own.meaning, source from training_features as own left join column_catalog"
        " on table_name = source_table and column_name = source_column"
        " union all select feature, meaning, source from feature_catalog where paradigm is not null"
    ).fetchall()
    meanings = {name: (meaning, source) for name, meaning, source in known}
    meanings |= {name: (meaning, None) for name, meaning in _OWN_COLUMNS.items()}
    meanings["subject__age"] = (f"Age in years; {OLDEST} stands for all over {OLDEST - 1}.", None)
    label = ("An outcome or a label, as the study gave it.", None)
    rows = [
        (
            name,
            "number" if kind.is_numeric() else "text",
            _unit(name),
            *meanings.get(name, label),
            frame[name].null_count(),
        )
        for name, kind in frame.schema.items()
    ]
    schema = dict.fromkeys(("column", "type", "unit", "meaning", "source"), str) | {
        "n_missing": int
    }
    return pl.DataFrame(rows, schema, orient="row")


def _unit(name: str) -> str | None:
    return "h" if "hours" in name.split("_") else unit_of(name)
