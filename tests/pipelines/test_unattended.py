"""Dagster, Dask and crashes, with real processes on loopback."""

import json
import os
import shutil
import signal
import threading
import time
import urllib.request
from collections import Counter

import dagster as dg
import pytest
from distributed import Client

import evokedb
from benchmarks import crashes
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.orchestration import runs, sensor
from pipelines.orchestration.resources import RECORDINGS, Inbox
from pipelines.running import changes, watch
from pipelines.running.cluster import Cluster
from tests.helpers import (
    background_process,
    free_port,
    ingest,
    process,
    snapshot,
    sql,
    wait_for,
    write_oddball,
)
from warehouse.layout import locate
from warehouse.operating import dagster_history, erasure, health, ledger
from warehouse.schema import TABLES
from warehouse.storage import commit_log, store

A, BROKEN = (f"sub-{who}_ses-01_task-oddball" for who in ("a", "broken"))
HANGS_ONCE = """
import evokedb, os, time

@evokedb.feature(meaning="Nothing.")
def hangs_once(recording):
    with open({pid!r}, "x") as file:
        file.write(f"{{os.getppid()}} {{os.getpid()}}")
    time.sleep(600)
"""
pytestmark = pytest.mark.slow


@pytest.fixture
def instance(tmp_path):
    with dg.DagsterInstance.local_temp(str(tmp_path), {"telemetry": {"enabled": False}}) as own:
        yield own


class Watched:
    """An inbox whose sensor is ticked by hand, and whose runs never start."""

    def __init__(self, tmp_path, layout, instance, **settings):
        self.instance, self.cursor, self.log = instance, None, tmp_path / "told"
        self.log.touch()
        settings |= {"settle_s": 0, "notify": f"cat >> {self.log}"}
        self.inbox = Inbox(folder=str(tmp_path / "inbox"), warehouse=str(layout.root), **settings)

    def tick(self):
        context = dg.build_sensor_context(instance=self.instance, cursor=self.cursor)
        result = sensor.tick(context, self.inbox)
        self.cursor, self.said = result.cursor or self.cursor, result.skip_reason
        return result.run_requests or []

    def told(self):
        return [json.loads(line)["kind"] for line in self.log.read_text().splitlines()]

    def problems(self):
        return health.report(self.inbox.layout(), 24)["problems"]


def test_files_left_in_the_inbox_bring_no_forgotten_name_back(tmp_path, layout, instance):
    inbox = tmp_path / "inbox"
    write_oddball(inbox, "gone").unlink()
    next(write_oddball(inbox, "stays").parent.glob("*events.tsv")).unlink()
    (inbox / "sub-gone_task-oddball_ave.fif").touch()
    watched = Watched(tmp_path, layout, instance)
    watched.tick()
    assert watched.said.skip_message.count("sub-gone") == 1
    assert [each.subject_id for each in ledger.read(layout)].count("gone") == 2
    erasure.forget(layout, "gone")
    watched.tick()
    said = watched.said.skip_message
    assert "gone" not in said
    assert "sub-stays" in said
    assert "a forgotten person" in said


def test_the_sensor_follows_a_manifest_above_its_inbox(tmp_path, layout, instance):
    for name in ("a/1.edf", "a/2.edf"):
        (path := tmp_path / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(name)
    assert (watched := Watched(tmp_path, layout, instance)).tick() == []
    (tmp_path / "evokedb-manifest.csv").write_text("file,paradigm\ninbox/{subject_id}/*,rest")
    assert [each.partition_key for each in watched.tick()] == ["sub-a_ses-01_task-rest"]


def test_dagster_and_ingest_give_identical_tables(tmp_path, instance):
    write_oddball(tmp_path / "inbox", "a")
    definitions = evokedb.dagster_definitions(tmp_path / "inbox", warehouse=tmp_path / "theirs")
    instance.add_dynamic_partitions(RECORDINGS.name, [A])
    result = definitions.resolve_job_def("process_recording").execute_in_process(
        partition_key=A, instance=instance
    )
    published = definitions.resolve_job_def("publish_warehouse").execute_in_process(
        instance=instance
    )
    ingest(tmp_path / "inbox", tmp_path / "ours")

    assert snapshot(tmp_path / "theirs") == snapshot(tmp_path / "ours")
    rows = {
        e.asset_key.path[0]: e.materialization.metadata["dagster/partition_row_count"].value
        for e in result.get_asset_materialization_events()
    }
    assert (set(rows), rows["epochs"]) == (set(TABLES), 50)
    checks = result.get_asset_check_evaluations() + published.get_asset_check_evaluations()
    assert {check.check_name: check.passed for check in checks} == {
        "schema": True,
        "unique_keys": True,
        "recording_qc": True,
    }
    graph = definitions.resolve_asset_graph()
    assert [node.key.path for node in graph.asset_nodes if not node.parent_keys] == [["eeg_inbox"]]
    assert all(graph.get_check_spec(key).description for key in graph.asset_check_keys)
    assert (tmp_path / "theirs/dashboard/index.html").is_file()


def test_the_sensor_asks_in_batches_and_reports_the_command_lines_work(
    tmp_path, layout, instance, monkeypatch
):
    monkeypatch.setattr(sensor, "BATCH", 2)
    process(write_oddball(tmp_path / "elsewhere", "a"), layout)
    for subject in "bcd":
        write_oddball(tmp_path / "inbox", subject)
    inbox, cursor, ticks = (
        Inbox(folder=str(tmp_path / "inbox"), warehouse=str(layout.root), settle_s=0),
        None,
        [],
    )
    for _ in range(4):
        ticks.append(sensor.tick(dg.build_sensor_context(instance=instance, cursor=cursor), inbox))
        cursor = ticks[-1].cursor
    asked = [[request.job_name for request in tick.run_requests] for tick in ticks]
    assert asked == [["publish_warehouse"], ["process_recording"] * 2, ["process_recording"], []]
    assert [{event.partition for event in tick.asset_events} for tick in ticks[:2]] == [{A}, set()]


def test_a_failed_publication_is_told_and_asked_for_again(tmp_path, layout, instance, monkeypatch):
    process(write_oddball(tmp_path / "inbox", "a"), layout)
    (watched := Watched(tmp_path, layout, instance)).tick()
    instance.add_run(dg.DagsterRun("publish_warehouse", status=dg.DagsterRunStatus.FAILURE))
    for wait_s, n_requests in ((300, 0), (-1, 1)):
        monkeypatch.setattr(sensor, "REPUBLISH_AFTER_S", wait_s)
        assert len(watched.tick()) == n_requests
    assert (watched.told(), watched.problems()[0][:17]) == (["publication"], "Publishing failed")
    instance.add_run(dg.DagsterRun("publish_warehouse", status=dg.DagsterRunStatus.SUCCESS))
    watched.tick()
    assert watched.problems() == []


def test_a_recording_waits_until_its_files_are_all_there_and_still(tmp_path, layout):
    def pending(settle_s):
        states = watch.pending(scan([tmp_path / "inbox"], Choices()).sources, layout, settle_s)
        return [key for key in states if states[key]]

    events = next(write_oddball(tmp_path / "inbox", "a").parent.glob("*events.tsv"))
    assert (pending(60), pending(0)) == ([], [A])
    events.unlink()
    assert pending(0) == []


def test_the_nightly_job_takes_what_the_sensor_missed(tmp_path, layout, instance):
    write_oddball(tmp_path / "inbox", "a")
    definitions = evokedb.dagster_definitions(tmp_path / "inbox", warehouse=layout.root, settle_s=0)
    definitions.resolve_job_def("reconcile_inbox").execute_in_process(instance=instance)
    assert store.latest(layout, A).status == "ok"


def test_the_real_daemon_lands_each_file_once_and_lets_no_failure_go_unseen(tmp_path):
    inbox, layout, port = tmp_path / "inbox", locate(tmp_path / "warehouse"), free_port()
    slow, broken = (write_oddball(tmp_path / "staged", subject) for subject in ("slow", "broken"))
    shutil.copytree(tmp_path / "staged", inbox, ignore=shutil.ignore_patterns("*.edf"))
    slow_copy, broken_copy = (inbox / p.relative_to(tmp_path / "staged") for p in (slow, broken))
    broken_copy.write_bytes(broken.read_bytes()[:5000])
    told, pid = tmp_path / "told", tmp_path / "pid"
    # At its first call this plugin notes its worker and that worker's run, and hangs.
    (tmp_path / "plugin.py").write_text(HANGS_ONCE.format(pid=str(pid)))

    def statuses():
        return {c[0].subject_id: [e.status for e in c] for c in commit_log.read(layout).values()}

    def is_shown():
        index = layout.site / "index.html"
        return index.exists() and index.read_text().count('<tr data-state="pass"') == 2

    options = ["--warehouse", layout.root, "--port", port, "--settle", 2, "--interval", 1]
    options += ["--notify", f"cat >> {told}", "--plugin", tmp_path / "plugin.py"]
    with background_process("evokedb", "schedule", inbox, *options, log=tmp_path / "log"):
        # The slow file keeps growing until the sensor has demonstrably been looking.
        content, sizes = slow.read_bytes(), iter(range(1000, 60_000, 20))
        wait_for(lambda: slow_copy.write_bytes(content[: next(sizes)]) and told.exists())
        assert health.report(layout, 24)["problems"] == [f"{BROKEN} failed."]
        slow_copy.write_bytes(content)
        shutil.copy(broken, broken_copy)
        wait_for(lambda: pid.exists() and pid.read_text())
        for each in pid.read_text().split():
            os.kill(int(each), signal.SIGKILL)
        wait_for(is_shown)
        assert health.report(layout, 24)["problems"] == []
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/server_info") as reply:
            assert "dagster_version" in json.load(reply)
    assert "has not ticked" in health.report(layout, 24)["problems"][0]
    assert statuses() == {"broken": ["failed", "ok"], "slow": ["ok"]}
    (facts,) = map(json.loads, told.read_text().splitlines())
    assert (facts["recording_id"], "truncated" in facts["reason"]) == (BROKEN, True)
    assert f"{BROKEN} failed" in (log := (tmp_path / "log").read_text())
    assert "gave no result. Trying again." in log
    assert json.loads((layout.dagster / "dagster.yaml").read_text())["telemetry"] == {
        "enabled": False
    }

    def runs_by_partition():
        with dg.DagsterInstance.from_config(str(layout.dagster)) as own:
            found = own.get_runs(dg.RunsFilter(job_name="process_recording"))
            return sorted((run.tags["dagster/partition"], run.status.value) for run in found)

    before = runs_by_partition()
    assert (BROKEN, "FAILURE") in before
    assert Counter(status for _, status in before) == {"FAILURE": 2, "SUCCESS": 2}
    dagster_history.erase(layout, ["broken"])
    assert not any(
        p.is_file() and b"sub-broken" in p.read_bytes() for p in layout.dagster.rglob("*")
    )
    assert runs_by_partition() == [each for each in before if each[0] != BROKEN]


def test_a_run_that_died_unseen_is_failed_and_asked_for_again(
    tmp_path, layout, instance, monkeypatch
):
    write_oddball(tmp_path / "inbox", "a")
    watched = Watched(tmp_path, layout, instance)
    assert (len(watched.tick()), len(watched.tick())) == (1, 0)
    run = instance.add_run(dg.DagsterRun("process_recording", status=dg.DagsterRunStatus.STARTED))
    monkeypatch.setattr(sensor, "RETRY_AFTER_S", (0, 0))
    monkeypatch.setattr(runs, "SILENT_S", -1)
    with runs.alive(layout, run.run_id):
        assert len(watched.tick()) == 0
    assert len(watched.tick()) == 1
    assert instance.get_run_by_id(run.run_id).is_failure


@pytest.mark.parametrize("lost", ["inbox", "mine.toml"])
def test_a_sensor_that_cannot_look_is_unhealthy_and_told_once_each_time(
    tmp_path, layout, instance, lost
):
    (paradigm := tmp_path / "mine.toml").write_text('name = "oddball"\nextends = "oddball"')
    write_oddball(tmp_path / "inbox", "broken").write_text("no EDF")
    process(tmp_path / "inbox", layout, paradigm)
    watched = Watched(tmp_path, layout, instance, paradigms=[str(paradigm)])
    for _ in range(2):
        watched.tick()
        watched.tick()
        assert watched.problems() == [f"{BROKEN} failed."]
        (tmp_path / lost).rename(tmp_path / "away")
        for _ in range(2):
            with pytest.raises(Exception, match=lost):
                watched.tick()
        assert lost in watched.problems()[1]
        (tmp_path / "away").rename(tmp_path / lost)
    assert watched.told() == ["recording", "inbox", "inbox"]


def test_the_loss_of_an_empty_inbox_is_noticed(tmp_path, layout, instance):
    (tmp_path / "inbox").mkdir()
    (watched := Watched(tmp_path, layout, instance)).tick()
    (tmp_path / "inbox").rmdir()
    with pytest.raises(evokedb.Error, match="no such file or folder"):
        watched.tick()


def test_runs_that_keep_dying_are_told_once_until_the_recording_lands(
    tmp_path, layout, instance, monkeypatch
):
    monkeypatch.setattr(sensor, "RETRY_AFTER_S", (0, 0))
    write_oddball(tmp_path / "inbox", "a")
    watched, n_problems = Watched(tmp_path, layout, instance), []
    for _ in range(4):
        assert len(watched.tick()) == 1
        n_problems.append(len(watched.problems()))
    assert (n_problems, watched.told()) == ([0, 0, 1, 1], ["run"])
    assert f"{A} keep dying" in watched.problems()[0]
    process(tmp_path / "inbox", layout)
    watched.tick()
    assert watched.problems() == []


def test_an_idle_tick_does_not_scan_until_something_changes(
    tmp_path, layout, instance, monkeypatch
):
    process(write_oddball(tmp_path / "inbox", "a"), layout)
    watched = Watched(tmp_path, layout, instance)
    watched.tick()
    watched.tick()
    with monkeypatch.context() as patched:
        patched.setattr(changes, "scan", None)
        assert not watched.tick()
    write_oddball(tmp_path / "inbox", "a", p3_uv=1)
    assert [each.partition_key for each in watched.tick()] == [A]


def test_the_nightly_job_and_a_batch_take_turns(layout):
    order = []

    def nightly():
        with runs.alive(layout, "nightly", is_alone=True):
            order.append("nightly")

    with runs.alive(layout, "batch"):
        (thread := threading.Thread(target=nightly)).start()
        wait_for(lambda: layout.is_locked("runs/nightly"))
        order.append("batch")
    thread.join()
    assert order == ["batch", "nightly"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_tables(tmp_path):
    for subject in "abcdef":
        write_oddball(tmp_path / "bids", subject)
    ingest(tmp_path / "bids", tmp_path / "local")
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *loopback]
    with (
        background_process("distributed.cli.dask_scheduler", "--port", port, *loopback),
        background_process(*worker) as doomed,
        background_process(*worker),
        Client(address, timeout=90) as client,
    ):
        client.wait_for_workers(2, timeout=90)

        def kill_midway():
            wait_for(lambda: sum(map(bool, client.processing().values())) == 2)
            time.sleep(1)
            doomed.kill()

        killer = threading.Thread(target=kill_midway)
        killer.start()
        report = ingest(tmp_path / "bids", tmp_path / "remote", runner=Cluster(address, 120))
        killer.join()
        assert doomed.wait(10) == -9
    assert not report.failed
    assert snapshot(tmp_path / "remote") == snapshot(tmp_path / "local")
    assert sql(tmp_path / "remote", "select max(version) from recordings").item() == 1


def test_kills_at_random_moments_end_in_the_same_tables(tmp_path):
    assert crashes.run(tmp_path, n_kills=3) == []
