"""Kill ingests at random moments while a reader queries, and compare with a clean run."""

import os
import shutil
import signal
import subprocess
import threading
import time
from contextlib import suppress
from datetime import datetime

import numpy as np

import evokedb
from benchmarks.simulated import InProcess
from benchmarks.timing import EVOKEDB
from pipelines.discovery.sources import Choices
from pipelines.running.ingest import ingest
from pipelines.simulation.head import background
from pipelines.simulation.tasks import Simulated, write_bids
from warehouse.layout import locate
from warehouse.operating import upkeep
from warehouse.schema import TABLES
from warehouse.storage import store

N_KILLS = 100
_WHOLE = """
    select (select count(*) from recordings) * 20 = (select count(*) from epochs)
        and (select count(*) from recordings) = (select count(*) from feature_matrix)
"""


def _write(root, subject, seed):
    data = background(("Cz", "Pz"), 128 * 26, 128, 5, np.random.default_rng(seed))
    events = [(3 + index, "standard" if index % 3 else "rare") for index in range(20)]
    write_bids(
        root,
        subject,
        "01",
        "oddball",
        Simulated(("Cz", "Pz"), data, 128, events),
        datetime(2026, 1, 1),
    )


def _start(root, warehouse):
    command = [*EVOKEDB, "ingest", str(root), "--warehouse", str(warehouse), "--jobs", "1"]
    return subprocess.Popen(
        command, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def _tables(warehouse):
    varying, client = {"recordings": "exclude (ingested_at)"}, evokedb.connect(warehouse)
    return [
        client.sql(f"select * {varying.get(t, '')} from {t} order by all").rows() for t in TABLES
    ]


def _keep_reading(warehouse, stop, problems):
    client = evokedb.connect(warehouse)
    while not stop.wait(0.1):
        try:
            if not client.sql(_WHOLE).item():
                problems.append("a reader saw a half-published state")
        except evokedb.Error as error:
            problems.append(f"a reader failed: {error}")


def _kill(process, layout, clean_s, rng):
    """Most of a run is imports and arithmetic, so two kills in three aim at the writing."""
    aim = (None, layout.state("staging"), layout.state("publishing"))[rng.integers(3)]
    while aim and not aim.exists() and process.poll() is None:
        time.sleep(0.001)
    time.sleep(rng.uniform(0, clean_s if aim is None else 0.02 if aim.name == "staging" else 1))
    was_running = process.poll() is None
    # Either everything dies, as in a power cut, or the parent alone, leaving its workers.
    with suppress(ProcessLookupError):
        (os.killpg if rng.random() < 0.5 else os.kill)(process.pid, signal.SIGKILL)
    process.wait()
    return was_running


def run(scratch, n_kills=N_KILLS):
    root, earlier, clean, warehouse = (
        scratch / name for name in ("bids", "earlier", "clean", "killed")
    )
    _write(root, "a", 0)
    ingest([root], locate(earlier), Choices(), InProcess())
    _write(root, "a", 1)
    _write(root, "b", 2)
    shutil.copytree(earlier, clean)
    began = time.monotonic()
    _start(root, clean).wait()
    clean_s, expected = time.monotonic() - began, _tables(clean)

    rng, problems, n_done = np.random.default_rng(0), [], 0
    while n_done < n_kills:
        shutil.rmtree(warehouse, ignore_errors=True)
        layout, stop = locate(shutil.copytree(earlier, warehouse)), threading.Event()
        reader = threading.Thread(target=_keep_reading, args=(warehouse, stop, problems))
        reader.start()
        n_done += _kill(_start(root, warehouse), layout, clean_s, rng)
        report = ingest([root], layout, Choices(), InProcess())
        stop.set()
        reader.join()
        checks = {
            "the next run failed": report.failed,
            "the tables differ": _tables(warehouse) != expected,
            "the versions differ": store.versions(layout) != store.versions(locate(clean)),
            "debris is left": any(
                layout.state(name).exists() for name in ("staging", "publishing")
            ),
            "verify complains": upkeep.verify(layout),
        }
        problems += [f"kill {n_done}: {problem}" for problem, is_so in checks.items() if is_so]
    print(f"{n_kills} kills, {len(problems)} problems.", *problems, sep="\n")
    return problems
