"""How long a person waits: for a scheduled recording, for the demo and for the pages.

Each part yields seconds.
"""

import shutil
import socket
import subprocess
import time
from contextlib import suppress

import duckdb
import numpy as np

from benchmarks.speed import write_dataset
from benchmarks.timing import EVOKEDB, measure

SETTLE_S = 2


def scheduled(sources, scratch):
    """From the moment that a recording has settled until a query finds it."""
    inbox, warehouse = scratch / "inbox", scratch / "warehouse"
    inbox.mkdir(parents=True)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    options = ("--warehouse", warehouse, "--port", str(port), "--settle", str(SETTLE_S))
    daemon = subprocess.Popen(
        [*EVOKEDB, "schedule", inbox, *options],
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
            if count > 1:  # the first also waits for the daemon to start
                yield time.monotonic() - settled_s
            # The pages are drawn meanwhile. Each file comes at another point between two scans.
            time.sleep(20 + count)
    finally:
        daemon.terminate()
        daemon.wait()


def _n_recordings(warehouse):
    with (
        suppress(duckdb.Error),
        duckdb.connect(warehouse / "warehouse.duckdb", read_only=True) as own,
    ):
        return own.execute("select count(*) from recordings").fetchall()[0][0]
    return 0


def demo(_, scratch):
    for n in "123":
        yield measure(*EVOKEDB, "demo", "--warehouse", scratch / n).wall_s


def pages(sources, scratch):
    """What each further recording, with its person, adds to drawing a whole site."""
    options = {size: ("--warehouse", scratch / str(size)) for size in (1, len(sources))}
    for size, own in options.items():
        measure(*EVOKEDB, "ingest", *sources[:size], *own)
    for n in range(3):
        few, many = (
            measure(*EVOKEDB, "dashboard", *own, "--out", f"{own[1]}-{n}")
            for own in options.values()
        )
        yield (many.wall_s - few.wall_s) / (len(sources) - 1)


def run(scratch):
    sources = [path.parents[1] for path in write_dataset(scratch / "bids", 21)]
    for part in (scheduled, demo, pages):
        waits_s = np.array(list(part(sources, scratch / part.__name__)))
        print(f"{part.__name__:<10}{np.median(waits_s):.2f} s, of {waits_s.round(2)}")
