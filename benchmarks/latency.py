"""How long a person waits, beside the released commit. It needs a clone with its history.

Each part yields seconds. The two commits take turns, since a shared machine's speed drifts.
"""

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
from benchmarks.timing import measure

RELEASED = "412c653"
ROOT = Path(__file__).parents[1]
EVOKEDB = (sys.executable, "-P", "-m", "evokedb")
SETTLE_S = 2


def one_more(code, sources, scratch):
    """Ingest a first recording, and then time each further one."""
    command = (*EVOKEDB, "ingest", scratch / "inbox", "--warehouse", scratch / "warehouse")
    for index, folder in enumerate(sources):
        shutil.copytree(folder, scratch / "inbox" / folder.name)
        cost = measure(*command, PYTHONPATH=str(code))
        if index:
            yield cost.wall_s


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
        for count, folder in enumerate(sources[:6], 1):
            shutil.copytree(folder, inbox / folder.name, copy_function=shutil.copy)
            settled_s = time.monotonic() + SETTLE_S
            while _n_recordings(warehouse) < count:
                if daemon.poll() is not None or time.monotonic() > settled_s + 600:
                    raise RuntimeError("The recording did not land.")
                time.sleep(0.25)
            waits_s.append(time.monotonic() - settled_s)
            # The pages are drawn meanwhile. Each file comes at another point between two scans.
            time.sleep(20 + count)
    finally:
        daemon.terminate()
        daemon.wait()
    # Only now, so that the two daemons do not share the machine.
    yield from waits_s[1:]


def _n_recordings(warehouse):
    with (
        suppress(duckdb.Error),
        duckdb.connect(warehouse / "warehouse.duckdb", read_only=True) as own,
    ):
        return own.execute("select count(*) from recordings").fetchall()[0][0]
    return 0


def demo(code, _, scratch):
    for n in "123":
        yield measure(*EVOKEDB, "demo", "--warehouse", scratch / n, PYTHONPATH=str(code)).wall_s


def pages(code, _, scratch):
    """What each further recording, with its person, adds to drawing a whole site."""
    folders = [path.parents[1] for path in write_dataset(scratch / "bids", 21)]
    options = {size: ("--warehouse", scratch / str(size)) for size in (1, 21)}
    for size, own in options.items():
        measure(*EVOKEDB, "ingest", *folders[:size], *own, PYTHONPATH=str(code))
    for n in range(5):
        few, many = (
            measure(*EVOKEDB, "dashboard", *own, "--out", f"{own[1]}-{n}", PYTHONPATH=str(code))
            for own in options.values()
        )
        yield (many.wall_s - few.wall_s) / 20


def run(scratch, parts=(one_more, scheduled, demo, pages)):
    (released := scratch / "released").mkdir()
    archive = subprocess.run(
        ["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", released], input=archive.stdout, check=True)
    sources = [path.parents[1] for path in write_dataset(scratch / "bids", 8)]
    for part in parts:
        codes = {"released": released, "now": ROOT}
        turns = (part(code, sources, scratch / f"{part.__name__}-{k}") for k, code in codes.items())
        for name, own in zip(codes, np.transpose(list(zip(*turns, strict=True))), strict=True):
            print(f"{part.__name__:<10}{name:<10}{np.median(own):.3f} s, of {own.round(2)}")
