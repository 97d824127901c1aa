"""Nothing waits for ever, outlives its parent, or costs other recordings their results."""

import os
import signal
import socket
import sys
import threading
import warnings
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import evokedb
from pipelines import plugins
from pipelines.running import cluster
from pipelines.running.children import Child
from pipelines.running.pool import LocalPool
from tests.helpers import background_process, free_port, ingest, process, wait_for, write_oddball
from warehouse.operating import health, ledger
from warehouse.storage import store


def write_plugin(folder, body, start=""):
    (path := folder / "mine.py").write_text(
        f"import multiprocessing, os, time, warnings\nimport evokedb, numpy as np\n{start}\n"
        f"@evokedb.feature(meaning='Nothing.')\ndef odd(recording):\n    {body}\n"
    )
    return path


def rows_of(path):
    return plugins.plugin_tables(plugins.load_plugins([path]), None)["plugin_features"]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return {n: n for n in range(100_000)}", "odd of mine.py returned 100,000 values"),
        ("return np.complex128(1 + 2j)", "a complex number"),
        ("return np.array(1j)", "a complex number"),
    ],
)
def test_a_plugins_unusable_result_is_one_null_with_its_reason(tmp_path, body, reason):
    (row,) = rows_of(write_plugin(tmp_path, body))
    assert (row["name"], row.get("value"), reason in row["null_reason"]) == ("odd", None, True)


def test_what_a_plugin_sets_for_the_process_is_undone(tmp_path):
    setting = "np.seterr(all='raise'); warnings.simplefilter('error'); os.chdir('/')"
    before = np.geterr(), list(warnings.filters), Path.cwd()
    (row,) = rows_of(write_plugin(tmp_path, f"{setting}; return 1", start=setting))
    assert (row["value"], np.geterr(), warnings.filters, Path.cwd()) == (1, *before)


@pytest.mark.slow
def test_a_plugin_that_ends_its_worker_is_named(tmp_path, layout):
    plugin, edf = write_plugin(tmp_path, "os._exit(3)"), write_oddball(tmp_path / "bids", "a")
    with closing(LocalPool(1, 600)) as runner:
        (outcome,) = process(edf, layout, runner=runner, plugins=[plugin]).values()
    assert "died with code 3 in the plugin feature odd of mine.py" in outcome.reason


@needs_proc
def test_ending_a_child_ends_its_own_children_and_closes_their_pipes():
    script = "import os, time; os.fork() or print(os.getpid(), flush=True); time.sleep(600)"
    with closing(Child([sys.executable, "-c", script], stdout=-1)) as child:
        grandchild = int(child.process.stdout.readline())
        child.kill()
        assert child.process.stdout.read() == b""
    wait_for(lambda: not is_running(grandchild), 20)


@needs_proc
@pytest.mark.slow
def test_dagster_ends_when_schedule_is_killed(tmp_path):
    (tmp_path / "inbox").mkdir()
    warehouse, port = tmp_path / "warehouse", free_port()

    def dagsters():
        found = []
        for place in Path("/proc").glob("[0-9]*/cwd"):
            with suppress(OSError):
                found += [place] * (place.readlink() == warehouse / "dagster")
        return found

    options = ["--warehouse", warehouse, "--port", port]
    with background_process("evokedb", "schedule", tmp_path / "inbox", *options) as schedule:
        wait_for(lambda: len(dagsters()) > 2)  # the daemon, the web server and a child of theirs
        os.kill(schedule.pid, signal.SIGKILL)
        wait_for(lambda: not dagsters(), 20)
    socket.create_server(("127.0.0.1", port)).close()
    assert '"failure": 2' in (warehouse / "dagster/dagster.yaml").read_text()


@pytest.mark.slow
def test_a_cluster_without_workers_is_shown_fails_the_check_and_has_a_deadline(
    tmp_path, layout, monkeypatch, caplog
):
    monkeypatch.setattr(cluster, "_GRACE_S", 0.5)
    edf, outcomes = write_oddball(tmp_path / "bids", "a"), {}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as empty,
        closing(cluster.Cluster(empty.scheduler_address, 3)) as runner,
    ):
        waiting = threading.Thread(
            target=lambda: outcomes.update(process(edf, layout, runner=runner))
        )
        waiting.start()
        wait_for(
            lambda: any("no worker, so" in p for p in health.report(layout, 24)["problems"]), 20
        )
        waiting.join(60)
    (outcome,) = outcomes.values()
    assert ("no worker for 3 s" in outcome.reason, outcome.is_transient) == (True, True)
    assert ("Waiting" in caplog.text, ledger.written(layout)) == (True, [])


@pytest.mark.parametrize("second", ["HP1", "hp1."])
def test_a_variant_that_would_share_anothers_features_is_refused(tmp_path, layout, second):
    own = store.recording_id("a", "01", "t", "hp1")
    store.commit(layout, store.Commit(own, "a", "01", "t", "p", "f", variant="hp1"))
    with pytest.raises(evokedb.Error, match='stored variant "hp1"'):
        ingest(tmp_path, layout.root, variant=second)
