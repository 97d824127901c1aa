"""Faults of the inbox and of the machine. Those of the machine are imitated."""

import os
import shutil
import stat
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import duckdb
import numpy as np
import pytest

import evokedb
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.running import pool, watch
from pipelines.running.changes import look
from pipelines.running.index import Hashes
from pipelines.running.plan import plan
from pipelines.running.worker import run_job
from pipelines.simulation import bedside
from tests.helpers import ingest, process, sql, write_oddball
from warehouse.errors import WarehouseError
from warehouse.layout import locate
from warehouse.operating import erasure, health, ledger
from warehouse.publishing import database
from warehouse.publishing.publish import publish
from warehouse.querying import export
from warehouse.storage import store

A = "sub-a_ses-01_task-oddball"


@pytest.mark.slow
def test_a_log_waits_with_its_age_and_an_early_edf_leaves_no_trace(tmp_path, layout):
    bedside.write_patient(tmp_path / "staged", "CON1", bedside.Setup(), np.random.default_rng(0))
    (log,), (edf,) = (list(tmp_path.glob(f"staged/**/*.{kind}")) for kind in ("csv", "EDF"))
    (inbox := tmp_path / "in").mkdir()
    os.utime(copy := shutil.copy(log, inbox), (three_days_ago := time.time() - 72 * 3600,) * 2)
    with pytest.raises(WarehouseError, match="No EDF was found"):
        ingest(inbox, layout.root)
    assert health.report(layout, 24)["problems"] == [
        "For 72 hours, the log of CON1 for 2025-08-14 waits for its EDF."
    ]
    assert health.report(layout, 100)["is_healthy"]
    assert ledger.written(layout)[0].since_s == pytest.approx(three_days_ago)

    shutil.move(copy, tmp_path)
    shutil.copy(edf, inbox)
    assert process(inbox, layout, "oddball", "bedside-oddball").popitem()[1].status == "failed"
    shutil.copy(log, inbox)
    ingest(inbox, layout.root, "oddball", "bedside-oddball")
    assert sql(layout.root, "select subject_id, status from recordings").rows() == [("CON1", "ok")]
    assert health.report(layout, 0)["is_healthy"]


def test_bids_events_wait_for_their_eeg_file(tmp_path, layout):
    first, late = (write_oddball(tmp_path / "in", who) for who in "ab")
    # Its events.tsv names no run, and so serves all.
    first.rename(first.with_name(first.name.replace("_eeg", "_run-1_eeg")))
    late.rename(tmp_path / "held")
    for unwanted in ("sub-a_task-oddball_desc-blinks_events.tsv", "sub-a_task-sleep_events.tsv"):
        first.with_name(unwanted).touch()
    (changes := look([tmp_path / "in"], Choices(), layout)).note()
    assert changes.found.notes == ["No EEG file has come for sub-b_ses-01_task-oddball_events.tsv."]
    assert health.report(layout, 0)["problems"] == [
        "For 0 hours, sub-b_ses-01_task-oddball_events.tsv waits for its EEG file."
    ]
    (tmp_path / "held").rename(late)
    look([late], Choices(), layout).note()
    assert health.report(layout, 0)["is_healthy"]


@pytest.mark.slow
def test_a_recording_warns_for_as_long_as_one_of_its_runs_has_no_eeg(tmp_path, layout):
    def as_run(edf, number):
        for path in (edf, *edf.parent.glob("*oddball_events.tsv")):
            name = path.name.replace("oddball", f"oddball_run-{number}")
            path.rename(folder / name)

    folder = (first := write_oddball(tmp_path / "in", "a")).parent
    as_run(first, 1)
    as_run(write_oddball(tmp_path / "more", "a", p3_uv=12), 2)
    write_oddball(tmp_path / "in", "a", "02")
    late = next(folder.glob("*run-2_eeg.*"))
    late.rename(tmp_path / "held")
    warned = "select recording_id, finding from qc_findings where rule like '%missing_runs'"
    ingest(tmp_path / "in", layout.root)
    ((who, finding),) = sql(layout.root, f"{warned} and severity = 'warn'").rows()
    assert who == A
    assert "run-2_events.tsv" in finding
    (tmp_path / "held").rename(late)
    assert ingest(tmp_path / "in", layout.root).n_computed == 1
    assert sql(layout.root, warned).is_empty()


def test_a_person_whose_files_only_wait_can_be_forgotten(tmp_path, layout):
    write_oddball(tmp_path / "in", "b").unlink()
    with pytest.raises(WarehouseError, match="No EEG file has come"):
        ingest(tmp_path / "in", layout.root)
    assert (erasure.forget(layout, "b").versions, ledger.written(layout)) == ([], [])
    (outcome,) = process(write_oddball(tmp_path / "in", "b"), layout).values()
    assert outcome.status == "forgotten"


def test_a_place_that_cannot_be_written_raises_our_error_and_the_systems(tmp_path):
    (tmp_path / "file").touch()
    for attempt in (
        lambda: evokedb.ingest(write_oddball(tmp_path / "in", "a"), warehouse=tmp_path / "file"),
        lambda: export.save(tmp_path / "file/set.csv", b""),
    ):
        with pytest.raises(evokedb.Error, match=r"file.* cannot be written") as caught:
            attempt()
        assert isinstance(caught.value, OSError)


def test_a_bad_manifest_stops_only_its_own_folder(tmp_path, layout):
    for who in "ab":
        write_oddball(tmp_path / "in" / who, who)
    (tmp_path / "in/b/evokedb-manifest.csv").write_text("file,paradigm\nx.edf,odball\n")
    report = ingest(tmp_path / "in", layout.root)
    assert [each.status for each in report.outcomes] == ["ok", "failed"]
    assert "Did you mean oddball" in report.failed[0].reason
    assert "b/evokedb-manifest.csv" in health.report(layout, 24)["problems"][0]


def test_a_worker_on_another_release_is_refused(tmp_path, layout):
    (source,) = scan([write_oddball(tmp_path, "a")], Choices()).sources
    outcome = run_job(replace(plan(layout, source, Hashes({})), release="evokedb 9"))
    assert (outcome.status, "not evokedb 9" in outcome.reason) == ("failed", True)
    assert store.versions(layout) == {}


def test_a_clients_late_write_is_not_replayed_on_the_new_database(own_cohort):
    layout, n_epochs = locate(own_cohort), len(sql(own_cohort, "from epochs"))
    newer = shutil.copy(layout.database, own_cohort / "newer")
    script = (
        f"import duckdb, os; db = duckdb.connect({str(layout.database)!r});"
        f" os.replace({str(newer)!r}, {str(layout.database)!r});"
        " db.execute('delete from epochs'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert (own_cohort / "warehouse.duckdb.wal").exists()
    assert len(sql(own_cohort, "from epochs")) == n_epochs


def test_lack_of_memory_is_explained_and_a_folder_that_cannot_sync_is_tolerated(
    tmp_path, layout, monkeypatch
):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(22, "Invalid argument")

    def exhaust(*_):
        raise duckdb.OutOfMemoryException("failed to allocate")

    monkeypatch.setattr(os, "fsync", fsync)
    assert process(write_oddball(tmp_path, "a"), layout)[A].status == "ok"
    monkeypatch.setattr(database, "load", exhaust)
    with pytest.raises(WarehouseError, match="ran out of memory"):
        publish(layout)


@pytest.mark.parametrize(("quota", "expected"), [("max 100000", 64), ("250000 100000", 3)])
def test_a_containers_quota_limits_the_workers(tmp_path, monkeypatch, quota, expected):
    (tmp_path / "cpu.max").write_text(f"{quota}\n")
    monkeypatch.setattr(pool, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert pool.n_cores() == expected


def test_ids_that_share_a_folder_on_macos_are_not_merged(tmp_path, layout):
    process(write_oddball(tmp_path / "one", "a"), layout)
    store.folder(layout, other := A.replace("sub-a", "sub-A")).symlink_to(store.folder(layout, A))
    assert "only in case" in process(write_oddball(tmp_path / "two", "A"), layout)[other].reason
    assert len(store.history(layout, A)) == 1


def test_a_growing_file_has_not_settled_where_ctime_is_its_creation(tmp_path, monkeypatch):
    (source,) = scan([write_oddball(tmp_path, "a")], Choices()).sources
    times = SimpleNamespace(st_ctime=time.time() - 999, st_mtime=time.time() - 1, st_mode=0)
    with monkeypatch.context() as patched:
        patched.setattr(type(tmp_path), "stat", lambda *_, **__: times)
        settled = [watch.has_settled(source, seconds) for seconds in (20, 0.5)]
    assert settled == [False, True]
