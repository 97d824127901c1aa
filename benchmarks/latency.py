"""How long a person waits, beside the released commit. It needs a clone with its history."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.speed import write_dataset
from benchmarks.timing import measure, median

RELEASED = "412c653"
ROOT = Path(__file__).parents[1]
EVOKEDB = (sys.executable, "-P", "-m", "evokedb")
SETTLE_S = 2


def one_more(code, sources, scratch):
    """Ingest a first recording, and then time each further one."""
    command = (*EVOKEDB, "ingest", scratch / "inbox", "--warehouse", scratch / "warehouse")
    costs = []
    for folder in sources:
        shutil.copytree(folder, scratch / "inbox" / folder.name)
        costs.append(measure(*command, PYTHONPATH=str(code)))
    return f"{median(costs[1:])}   (the very first: {costs[0].wall_s:.1f} s)"


def scheduled(code, sources, scratch):
    """From the moment that a recording has settled until a query finds it."""
    inbox, warehouse, waits_s = scratch / "inbox", scratch / "warehouse", []
    inbox.mkdir(parents=True)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    options = f"--port {port} --settle {SETTLE_S}".split()
    daemon = subprocess.Popen(
        [
            "env",
            f"PYTHONPATH={code}",
            *EVOKEDB,
            "schedule",
            inbox,
            "--warehouse",
            warehouse,
            *options,
        ],
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    try:
        for count, folder in enumerate(sources, 1):
            shutil.copytree(folder, inbox / folder.name, copy_function=shutil.copy)
            settled_s = time.monotonic() + SETTLE_S
            while _n_recordings(warehouse) < count:
                if daemon.poll() is not None or time.monotonic() > settled_s + 600:
                    raise RuntimeError("The recording did not land.")
                time.sleep(0.25)
            waits_s.append(time.monotonic() - settled_s)
            time.sleep(20)  # the pages are drawn meanwhile
    finally:
        daemon.terminate()
        daemon.wait()
    return f"{np.median(waits_s[1:]):.1f} s, of {np.round(waits_s[1:], 1).tolist()}"


def _n_recordings(warehouse):
    with (
        suppress(duckdb.Error),
        duckdb.connect(warehouse / "warehouse.duckdb", read_only=True) as own,
    ):
        return own.execute("select count(*) from recordings").fetchall()[0][0]
    return 0


def demo(code, _, scratch):
    return measure(*EVOKEDB, "demo", "--warehouse", scratch, PYTHONPATH=str(code))


def pages(code, _, scratch):
    """What each further recording, with its person, adds to drawing a whole site."""
    walls_s, files = [], write_dataset(scratch / "bids", 21)
    for count in (1, len(files)):
        folders, warehouse = [path.parents[1] for path in files[:count]], ("--warehouse", scratch)
        measure(*EVOKEDB, "ingest", *folders, *warehouse, PYTHONPATH=str(code))
        command = (*EVOKEDB, "dashboard", *warehouse, "--out")
        costs = [
            measure(*command, scratch / f"{count}-{n}", PYTHONPATH=str(code)) for n in range(3)
        ]
        walls_s.append(median(costs).wall_s)
    return f"{np.diff(walls_s)[0] / 20:.3f} s a recording, after {walls_s[0]:.1f} s for the first"


def run(scratch, parts=(one_more, scheduled, demo, pages)):
    (released := scratch / "released").mkdir()
    archive = subprocess.run(
        ["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", released], input=archive.stdout, check=True)
    sources = [path.parents[1] for path in write_dataset(scratch / "bids", 4)]
    for part in parts:
        for name, code in (("released", released), ("now", ROOT)):
            result = part(code, sources, scratch / f"{part.__name__}-{name}")
            print(f"{part.__name__:<10}{name:<10}{result}", flush=True)
