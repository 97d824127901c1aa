import pytest

from warehouse.connection import new_connection
from warehouse.publishing import database
from warehouse.publishing.models import needed_for, parse


@pytest.fixture(scope="module")
def empty():
    with new_connection() as connection:
        database.create_tables(connection)
        database.run_models(connection)
        yield connection


class Scratch:
    """An empty warehouse to put a few rows in."""

    def __init__(self, connection):
        self.connection = connection

    def add(self, table, subject, *rows, session="01"):
        ids = {
            "recording_id": f"{subject}/{session}",
            "subject_id": subject,
            "session_id": session,
            "paradigm": "p",
        }
        database.insert_rows(self.connection, table, [ids | row for row in rows])

    def recording(self, subject, component="P3", *, session="01", defined=None, **measures):
        core = self.connection.sql(
            "select * exclude (n_subjects, significant_start_ms, significant_end_ms)"
            " from erp_core_components where component = ?",
            params=[component],
        ).pl()
        own = {
            "scored_condition": "difference",
            "erp_core_differences": [],
            "epoch_set": "main",
            "position": 1,
        }
        limits = {"max_rejected_share": 0.25, "min_accuracy_pct": 75, "min_kept_share": 0.5}
        self.add(
            "recordings",
            subject,
            {"status": "ok", "task": "t", "settings_id": "s", "kind": "erp"},
            session=session,
        )
        self.add(
            "components",
            subject,
            core.row(0, named=True) | own | limits | (defined or {}),
            session=session,
        )
        wave = {"component": component, "condition": "difference", "is_primary_site": True}
        self.add("erp_measures", subject, wave | measures, session=session)

    def fact(self, subject, attribute, value):
        row = {"subject_id": subject, "attribute": attribute, "value": value, "is_outcome": False}
        database.insert_rows(self.connection, "subject_imports", [row])

    def sql(self, text):
        for model in needed_for(*parse("", text).words):
            if model.kind == "table":
                self.connection.execute(model.sql)
        return self.connection.sql(text).pl()


@pytest.fixture
def scratch(empty):
    empty.execute("begin")
    yield Scratch(empty)
    empty.execute("rollback")
