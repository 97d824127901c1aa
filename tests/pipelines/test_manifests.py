"""Folders as hospitals deliver them, described by a manifest's patterns."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.paradigm_files import load_choices
from pipelines.running import ingest as running
from pipelines.running.changes import look
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import edf_signals, write_edf
from tests.helpers import STARTED, ingest, sql
from warehouse.operating import erasure, ledger
from warehouse.people import imports

BY_SITE = "file,paradigm\n{site}/{subject_id}/*.edf,rest"


def deliver(root, manifest, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)
    (root / "evokedb-manifest.csv").write_text(manifest)
    return root


def write_hour(path, hour=0):
    session = rest_session(np.random.default_rng(list(str(path.parts[-3:]).encode())), 15)
    write_edf(path, edf_signals(session), STARTED + timedelta(hours=hour))


def scanned(root, **choices):
    return scan([root], load_choices(["rest"], **choices))


def people(found):
    return [(s.subject_id, s.session_id, len(s.runs)) for s in found.sources if not s.problem]


@pytest.fixture
def unpublished(layout, monkeypatch):
    monkeypatch.setattr(running, "MIN_SKIPPED", 0)
    monkeypatch.setattr(running, "publish", lambda _: None)
    return layout


@pytest.mark.parametrize(
    ("pattern", "names", "expected"),
    [
        (
            "n/{subject_id}/*.edf",
            ["n/007/1.edf", "n/007/2.EDF", "n/7/1.edf"],
            [("007", "01", 2), ("7", "01", 1)],
        ),
        (
            r".\{subject_id}\{session_id}\*",
            ["sub-a/ses-1/x.edf", "sub-a/ses-2/x.edf"],
            [("a", "1", 1), ("a", "2", 1)],
        ),
        ("{subject_id}/**/*.edf", ["a/1.edf", "a/b/c/2.edf"], [("a", "01", 2)]),
        ("**/{subject_id}_h??.edf", ["x/P_1_h01.edf", "P_1_h02.edf"], [("P_1", "01", 2)]),
        ("ICU [2]+/{subject_id} (*).edf", ["ICU [2]+/a (1).edf"], [("a", "01", 1)]),
        ("{subject_id}/{subject_id}_*.edf", ["P_1/P_1_a_b.edf"], [("P_1", "01", 1)]),
    ],
)
def test_matches_pool_by_person_and_session(tmp_path, pattern, names, expected):
    found = scanned(deliver(tmp_path / "{a}*", f"file\n{pattern}", *names))
    assert (people(found), found.notes, found.faults) == (expected, [], [])


def test_an_exact_row_wins_and_takes_its_empty_cells_from_the_pattern(tmp_path):
    rows = "a/2.edf,b,\n{subject_id}/*.edf,,Asia/Tokyo\na/*.edf,a,"
    found = scanned(deliver(tmp_path, f"file,subject_id,timezone\n{rows}", "a/1.edf", "a/2.edf"))
    assert [(s.subject_id, s.timezone) for s in found.sources] == [
        ("a", "Asia/Tokyo"),
        ("b", "Asia/Tokyo"),
    ]


def test_a_cell_narrows_its_field_and_the_manifests_zone_overrules_the_flag(tmp_path):
    rows = "{site}/{subject_id}/*,north,Europe/Oslo\n{site}/{subject_id}/*,south,"
    deliver(tmp_path, f"file,site,timezone\n{rows}", "north/a/1.edf", "south/b/1.edf")
    found = scanned(tmp_path, timezone="UTC")
    assert [each.timezone for each in found.sources] == ["Europe/Oslo", "UTC"]
    assert found.sites == {"a": "north", "b": "south"}


def test_a_file_that_two_patterns_give_to_different_people_waits_alone(tmp_path):
    deliver(tmp_path, "file\n{subject_id}/*.edf\n*/{subject_id}-x.edf", "a/b-x.edf", "a/1.edf")
    found = scanned(tmp_path)
    assert people(found) == [("a", "01", 1)]
    (fault,) = found.faults
    assert all(part in fault.sentence for part in ("line 2", "line 3", "subject_id"))
    assert "a/b-x.edf" in found.notes[0]


@pytest.mark.parametrize(
    ("manifest", "names", "said"),
    [
        ("file\nnroth/{subject_id}/*.edf", ["north/a/1.edf"], "matches no recording: nroth/"),
        ("file\n{subject_id}_*.edf", ["A_a.edf", "P_01_a.edf"], 'has the subject_id "P"'),
        ("file\n{subject_id}/*.edf", ["a/1.edf", "a/old/2.edf"], "no pattern of the manifest: old"),
        ("file\n*/{subject_id}/*.edf", ["n/a/1.edf", "s/a/2.edf"], "Pooled as one person"),
        ("file,timezon\n1.edf,UTC", ["1.edf"], 'Did you mean "timezone"'),
    ],
)
def test_what_may_be_a_mistake_is_said(tmp_path, manifest, names, said):
    (note,) = scanned(deliver(tmp_path, manifest, *names)).notes
    assert said in note


@pytest.mark.parametrize(
    ("manifest", "said"),
    [
        ("file\n{subject}/*.edf", "subject_id"),
        ("file\n{subject_id}*.edf", "where an id ends"),
        ("file,timezone\n*/*.edf,Paris", "Europe/Paris"),
        ("file,subject_id\n{subject_id}/*,{site}-{subject_id}", "uses {site}"),
        ("file,subject_id\n{site}/{subject_id}/*,{site}", "must keep"),
        ("file,uv_per_unit\n*/*.edf,0", "uv_per_unit"),
        ('file,uv_per_unit\n*/*.edf,"1,000"', "thousands"),
    ],
)
def test_a_faulty_row_holds_up_the_folder(tmp_path, manifest, said):
    found = scanned(deliver(tmp_path, manifest, "a/1.edf"))
    (fault,) = found.faults
    assert ("line 2" in fault.sentence, said in fault.sentence, found.sources) == (True, True, [])


def test_a_pattern_does_not_vouch_that_copies_are_runs(tmp_path):
    names = [f"sub-a/eeg/sub-a_task-rest_acq-{rate}_eeg.edf" for rate in (250, 500)]
    assert people(scanned(deliver(tmp_path, "file,site\n**/*,n", *names))) == [("a", "01", 1)]


def test_neither_the_subject_flag_nor_two_zones_pool_two_people(tmp_path):
    deliver(tmp_path, "file\n{subject_id}/*", "a/1.edf", "b/2.edf")
    assert "different people" in scanned(tmp_path, subject="x").sources[0].problem
    deliver(tmp_path, "file,subject_id,timezone\na/*,x,UTC\nb/*,x,Asia/Tokyo")
    assert "Asia/Tokyo, UTC" in scanned(tmp_path).sources[0].problem


def test_one_id_at_two_sites_waits_until_the_ids_differ(tmp_path):
    found = scanned(deliver(tmp_path, BY_SITE, "n/1/a.edf", "s/1/b.edf", "s/2/c.edf"))
    assert (people(found), found.sites) == ([("2", "01", 1)], {"2": "s"})
    assert [(each.code, each.subject_id) for each in found.faults] == [("two_sites", "1")]
    deliver(tmp_path, "file,subject_id\n{site}/{subject_id}/*,{site}-{subject_id}")
    assert scanned(tmp_path).sites == {"n-1": "n", "s-1": "s", "s-2": "s"}


def test_nor_does_a_later_call_pool_them_though_a_site_can_be_corrected(tmp_path, unpublished):
    for site in "ns":
        write_hour(tmp_path / f"in/{site}/1/a.edf")
    root, warehouse = deliver(tmp_path / "in", BY_SITE), unpublished.root
    assert not ingest(root / "n", warehouse).failed
    assert [t.code for t in look([root / "s"], Choices(), unpublished).found.faults] == [
        "two_sites"
    ]
    deliver(root, "file,site,paradigm\nn/{subject_id}/*,north,rest")
    assert not ingest(root / "n", warehouse).failed
    assert [fact["value"] for fact in imports.facts_about(unpublished, "site")] == ["n", "north"]


def test_a_manifest_above_the_path_counts_and_its_changes_are_noticed(tmp_path, unpublished):
    rows = "file,paradigm,timezone\ns/{subject_id}/*,rest,\nn/{subject_id}/*,rest,"
    inbox = deliver(tmp_path / "in", rows, "n/a/1.edf", "s/b/1.edf") / "n"
    report = ingest(inbox, unpublished.root)
    assert [each.recording_id for each in report.outcomes] == ["sub-a_ses-01_task-rest"]
    assert report.notes == []
    assert people(scanned(inbox / "a/1.edf")) == [("a", "01", 1)]
    assert look([inbox], Choices(), unpublished).found.sources == []
    for zone, troubles in (("Tokyo", ["manifest"]), ("Asia/Tokyo", [])):
        deliver(inbox.parent, rows + zone)
        (changes := look([inbox], Choices(), unpublished)).note()
        assert [each.code for each in ledger.written(unpublished)] == troubles
    assert changes.found.sources[0].timezone == "Asia/Tokyo"


@pytest.mark.slow
def test_two_hospitals_land_in_one_call_and_a_person_can_be_forgotten(tmp_path, layout):
    for hour, name in enumerate(("n/Pat1/1.edf", "n/Pat1/2.edf", "s/Pat2/1.edf")):
        write_hour(tmp_path / "in" / name, hour)
    rows = "n/{subject_id}/*.edf,north,Europe/Oslo\ns/{subject_id}/*.edf,south,America/Chicago"
    root = deliver(tmp_path / "in", f"file,site,timezone\n{rows}", "n/Pat1/video/a.zip")
    ingest(root, layout.root, "rest")
    landed = "recordings join subject_attributes using (subject_id) order by all"
    assert sql(layout.root, f"select value, n_runs, recorded_at from {landed}").rows() == [
        ("north", 2, datetime(2026, 1, 5, 8, tzinfo=UTC)),
        ("south", 1, datetime(2026, 1, 5, 17, tzinfo=UTC)),
    ]
    erasure.forget(layout, "Pat1")
    for _ in range(2):
        files = filter(lambda path: path.is_file(), layout.root.rglob("*"))
        assert [path for path in files if b"Pat1" in path.read_bytes()] == []
        ingest(root, layout.root, "rest")
