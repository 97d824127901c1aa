"""A scan that skips unchanged parts of a folder must end as a scan of everything does."""

import shutil

import pytest

from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.running import ingest as running
from pipelines.running.changes import look
from tests.helpers import ingest, process, write_oddball
from warehouse.operating import ledger
from warehouse.people import imports
from warehouse.storage import commit_log, store

A, B, C = (f"sub-{who}_ses-01_task-oddball" for who in "abc")


@pytest.fixture
def inbox(tmp_path, layout, monkeypatch):
    """Two people's placeholder files, which fail at once, and a third who only has events."""
    monkeypatch.setattr(running, "MIN_SKIPPED", 0)
    monkeypatch.setattr(running, "publish", lambda _: None)
    for who in "abc":
        (edf := write_oddball(tmp_path / "in", who)).write_text(who)
    edf.unlink()
    ingest(tmp_path / "in", layout.root)
    return tmp_path / "in"


def scanned(inbox, layout, **choices):
    return [each.recording_id for each in look([inbox], Choices(**choices), layout).found.sources]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("README", "", []),
        ("sub-a/ses-01/eeg/sub-a_ses-01_task-oddball_eeg.edf", "other", [A]),
        ("sub-b/sub-b_task-oddball_eeg.json", "{}", [B]),
        ("sub-c/ses-01/eeg/sub-c_ses-01_task-oddball_eeg.edf", "c", [C]),
        ("task-oddball_eeg.json", "{}", [A, B]),
        ("elsewhere/evokedb-manifest.csv", "file,subject_id\nx.edf,y\n", [A, B]),
        # These give another run of a recording whose own folder has not changed.
        ("other/sub-a/eeg/sub-a_task-oddball_run-2_eeg.edf", "2", [A]),
        ("loose/sub-a_task-oddball_run-2_eeg.edf", "2", [A, B]),
        ("sub-b/sub-a_task-oddball_run-2_eeg.edf", "2", [A, B]),
        (f"../warehouse/overrides/{A}.toml", "bad_channels = []", [A, B]),
    ],
)
def test_only_what_a_change_can_reach_is_scanned(inbox, layout, name, text, expected):
    assert scanned(inbox, layout) == []
    write(inbox / name, text)
    changes, whole = look([inbox], Choices(), layout), scan([inbox], Choices()).sources
    assert changes.found.sources == [each for each in whole if each.recording_id in expected]
    assert len(changes.found.sources) == len(expected)
    report = ingest(inbox, layout.root)
    assert [each.recording_id for each in report.outcomes] == [s.recording_id for s in whole]
    assert not any(each.was_computed for each in process(inbox, layout).values())
    assert scanned(inbox, layout) == []


def test_a_change_in_the_store_or_the_choices_is_a_change_too(inbox, layout):
    assert scanned(inbox, layout, timezone="UTC") == [A, B]
    process(inbox / "sub-a", layout, timezone="Asia/Tokyo")
    assert scanned(inbox, layout) == [A]
    shutil.rmtree(store.folder(layout, B))
    assert scanned(inbox, layout) == [A, B]


def test_a_skipped_dataset_still_gives_its_people_and_its_waits(inbox, layout):
    write(inbox / "participants.tsv", "participant_id\tage\nsub-a\t30")
    report = ingest(inbox, layout.root)
    assert len(imports.import_files(layout)) == 1
    assert (report.n_computed, len(report.failed), len(report.notes)) == (0, 2, 1)
    assert [(each.code, each.subject_id) for each in ledger.written(layout)] == [("no_eeg", "c")]
    shutil.rmtree(inbox / "sub-c")
    ingest(inbox, layout.root)
    assert ledger.written(layout) == []


def test_the_log_opens_only_the_commits_that_changed(inbox, layout, monkeypatch):
    monkeypatch.setattr(commit_log, "_CLOCK_TICK_S", -1)
    commit_log.read(layout)
    process(inbox / "sub-a", layout, timezone="Asia/Tokyo")
    opened, history = [], store.history
    monkeypatch.setattr(store, "history", lambda *own: opened.append(own[1]) or history(*own))
    assert {name: len(own) for name, own in commit_log.read(layout).items()} == {A: 2, B: 1}
    assert opened == [A]
