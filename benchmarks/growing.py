"""Three days of simulated monitoring, ingested an hour at a time, beside one ingest of them all."""

import shutil
from datetime import datetime, timedelta

import numpy as np

from benchmarks.simulated import InProcess
from benchmarks.timing import EVOKEDB, measure, median
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.running.ingest import run_sources
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import edf_signals, write_edf
from warehouse.layout import create
from warehouse.publishing.publish import publish
from warehouse.schema import TABLES
from warehouse.storage import store

N_HOURS, N_TURNS = 72, 5
OWN = "sub-p1_ses-01_task-rest"
CHOICES = {"paradigms": ["rest"], "subject": "p1", "timezone": "UTC"}


def write_hours(folder):
    """Three hours take turns, with the date in the header changed."""
    folder.mkdir()
    contents = []
    for share in (0.8, 0.4, 0):
        eeg = rest_session(np.random.default_rng(0), 3600, rate_hz=256, suppressed=(share, share))
        contents.append(
            write_edf(folder / "0.edf", edf_signals(eeg), datetime(2026, 1, 5)).read_bytes()
        )
    for number in range(N_HOURS):
        started, own = datetime(2026, 1, 5) + timedelta(hours=number), contents[number % 3]
        header = own[:168].replace(b"05-JAN", f"{started:%d}-JAN".encode())
        (folder / f"{number}.edf").write_bytes(
            header + f"{started:%d.%m.%y%H.%M.%S}".encode() + own[184:]
        )
    return [folder / f"{number}.edf" for number in range(N_HOURS)]


def add(path, layout):
    run_sources(scan([path], load_choices(**CHOICES)).sources, layout, InProcess())


def tables(layout):
    found = {name: store.current_rows(layout, OWN, name) for name in TABLES}
    found["recordings"][0].update(version=None, ingested_at=None, fingerprint=None)
    return found


def run(scratch):
    paths, grown = write_hours(scratch / "hours"), create(scratch / "grown")
    for number, path in enumerate(paths, 1):
        if number in (2, N_HOURS):
            publish(grown)
            shutil.copytree(grown.root, scratch / f"before-{number}")
        add(path, grown)

    costs = {2: [], N_HOURS: []}
    for _ in range(N_TURNS):
        for number, own in costs.items():
            shutil.rmtree(scratch / "timed", ignore_errors=True)
            warehouse = shutil.copytree(scratch / f"before-{number}", scratch / "timed")
            options = ("--paradigm", "rest", "--subject", "p1", "--timezone", "UTC")
            own.append(
                measure(*EVOKEDB, "ingest", paths[number - 1], *options, "--warehouse", warehouse)
            )
    for number, own in costs.items():
        print(f"Hour {number:2}: {median(own)}")
    second, last = (np.median([each.cpu_s for each in own]) for own in costs.values())
    print(f"The last costs {last / second:.2f} times the CPU of the second.")

    add(scratch / "hours", whole := create(scratch / "whole"))
    ours, theirs = tables(grown), tables(whole)
    print("Tables that differ from one ingest of all:", [n for n in ours if ours[n] != theirs[n]])
