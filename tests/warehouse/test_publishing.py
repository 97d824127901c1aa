"""A publication that changes only some rows must end as a rebuild does, and disturb no reader."""

import os
import shutil
from dataclasses import replace

import pytest

from tests.helpers import sql
from warehouse.connection import reading
from warehouse.layout import locate
from warehouse.operating import erasure
from warehouse.people import imports
from warehouse.publishing import matrix, spare
from warehouse.publishing.models import models
from warehouse.publishing.publish import publish
from warehouse.schema import IDENTITY, TABLES
from warehouse.storage import store

DERIVED = ["feature_matrix", *(model.name for model in models() if model.kind == "table")]
DRAFT = store.Commit("sub-new_ses-01_task-t", "new", "01", "t", "p", "first")


def derived(layout):
    with reading(layout) as connection:
        found = {name: connection.sql(f"from {name} order by all").fetchall() for name in DERIVED}
        comments = (
            "select table_name, column_name, comment from duckdb_columns() where not internal"
        )
        return found | {"comments": connection.sql(f"{comments} order by all").fetchall()}


def copy_recording(layout, source, subject):
    """Store one of the cohort's oddballs as someone else's."""
    recording = f"sub-{source}_ses-01_task-oddball"
    shared = {"variant", *(column.name for column in IDENTITY)}
    tables = {
        name: [
            {key: value for key, value in row.items() if key not in shared}
            for row in store.current_rows(layout, recording, name)
        ]
        for name in TABLES
    }
    own = store.recording_id(subject, "01", "oddball")
    draft = store.Commit(own, subject, "01", "oddball", "oddball", f"as {source}")
    (summary,) = tables.pop("recordings")
    store.commit(layout, draft, tables, summary)


def tell(layout, subject, attribute, value):
    fact = {"subject_id": subject, "session_id": None, "attribute": attribute, "value": value}
    imports.record(layout, {"sheet": [fact | {"is_outcome": False}]}, is_automatic=False)


@pytest.mark.slow
def test_small_publications_through_the_spare_end_as_a_rebuild(own_cohort, monkeypatch):
    layout, rewrites, write = locate(own_cohort), [], matrix.write
    monkeypatch.setattr(spare, "MIN_BYTES", 0)
    monkeypatch.setattr(matrix, "write", lambda own: rewrites.append(own) or write(own))
    before = derived(layout)
    for change in (
        lambda: (copy_recording(layout, "004", "new"), tell(layout, "new", "group", "control")),
        lambda: (copy_recording(layout, "007", "002"), tell(layout, "001", "age", "70")),
        lambda: tell(layout, "005", "injury_at", "2027-01-01T00:00:00+00:00"),
    ):
        change()
        assert publish(layout)
        monkeypatch.setattr(shutil, "copyfile", None)
    assert not rewrites
    updated = derived(layout)
    assert all(updated[name] != before[name] for name in ("feature_matrix", "findings", "subjects"))
    monkeypatch.undo()
    publish(layout, rebuild=True)
    assert derived(layout) == updated


def test_a_feature_that_no_one_has_any_more_leaves_the_matrix(own_cohort):
    layout, pattern = (
        locate(own_cohort),
        "select columns('^gonogo__|subject_id') from feature_matrix",
    )
    assert sql(own_cohort, pattern).width > 1
    shutil.rmtree(store.folder(layout, "sub-000_ses-01_task-gonogo"))
    publish(layout)
    assert sql(own_cohort, pattern).columns == ["subject_id"]


def publish_twice(layout):
    """The first publication makes today's file the spare, and the second would change it."""
    for fingerprint in ("first", "second"):
        store.commit(layout, replace(DRAFT, fingerprint=fingerprint))
        publish(layout)
    assert sql(layout.root, "select version from recordings").item() == 2


def test_a_spare_that_a_reader_holds_is_never_changed(layout, monkeypatch):
    monkeypatch.setattr(spare, "MIN_BYTES", 0)
    before = layout.database.read_bytes()
    with layout.database.open("rb") as file:
        publish_twice(layout)
        assert file.read() == before


def test_a_spare_that_a_backup_links_to_is_never_changed(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(spare, "MIN_BYTES", 0)
    before = layout.database.read_bytes()
    os.link(layout.database, tmp_path / "backup")
    publish_twice(layout)
    assert (tmp_path / "backup").read_bytes() == before


def test_forgetting_clears_the_spare_and_the_log(layout, monkeypatch):
    monkeypatch.setattr(spare, "MIN_BYTES", 0)
    for subject in ("leaver", "stays"):
        own = store.recording_id(subject, "01", "t")
        store.commit(layout, replace(DRAFT, recording_id=own, subject_id=subject))
        publish(layout)

    def naming():
        files = (path for path in layout.root.rglob("*") if path.is_file())
        return {path.name for path in files if b"leaver" in path.read_bytes()}

    assert {"spare.duckdb", "commits.json"} <= naming()
    erasure.forget(layout, "leaver")
    assert naming() == set()
