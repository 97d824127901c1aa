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
from benchmarks.timing import EVOKEDB
from pipelines.simulation.tasks import gonogo_session, write_bids
from warehouse import store, upkeep
from warehouse.layout import locate
from warehouse.schema import TABLES

N_KILLS = 100
_WHOLE = """
    select (select count(*) from recordings) * 80 = (select count(*) from epochs)
        and (select count(*) from recordings) = (select count(*) from feature_matrix)
"""


def _write(root, subject, seed):
    session = gonogo_session(np.random.default_rng(seed), n_trials=80)
    write_bids(root, subject, "01", "gonogo", session, datetime(2026, 1, 1))


def _start(root, warehouse):
    command = [*EVOKEDB, "ingest", str(root), "--warehouse", str(warehouse)]
    return subprocess.Popen(
        command, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def _tables(warehouse):
    varying = {"recordings": "exclude (ingested_at)"}
    return [
        evokedb.connect(warehouse)
        .sql(f"select * {varying.get(t, '')} from {t} order by all")
        .rows()
        for t in TABLES
    ]


def _keep_reading(warehouse, stop, problems):
    while not stop.wait(0.3):
        try:
            if not evokedb.connect(warehouse).sql(_WHOLE).item():
                problems.append("a reader saw a half-published state")
        except evokedb.Error as error:
            problems.append(f"a reader failed: {error}")


def _kill(ingest, layout, clean_s, rng):
    """Most of a run is imports and arithmetic, so two kills in three aim at the writing."""
    aim = (None, layout.state("staging"), layout.state("publishing"))[rng.integers(3)]
    while aim and not aim.exists() and ingest.poll() is None:
        time.sleep(0.001)
    time.sleep(rng.uniform(0, clean_s if aim is None else 0.02 if aim.name == "staging" else 1))
    was_running = ingest.poll() is None
    # Either everything dies, as in a power cut, or the parent alone, leaving its workers.
    with suppress(ProcessLookupError):
        (os.killpg if rng.random() < 0.5 else os.kill)(ingest.pid, signal.SIGKILL)
    ingest.wait()
    return was_running


def run(scratch, n_kills=N_KILLS):
    root, earlier, clean, warehouse = (
        scratch / name for name in ("bids", "earlier", "clean", "killed")
    )
    _write(root, "a", 0)
    _start(root, earlier).wait()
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
        code = _start(root, warehouse).wait()
        stop.set()
        reader.join()
        checks = {
            "the next run failed": code,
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
