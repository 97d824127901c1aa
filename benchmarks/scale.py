"""A warehouse of 100 and of 10,000 recordings, filled through the real store.

Each has the rows of one of eight simulated ERP CORE-sized P3 recordings, and a placeholder source
file whose fingerprint is stored, so that an ingest finds nothing new. The recordings that are
then added are whole simulated ones, each with a new row in participants.tsv.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import cache
from multiprocessing import get_context

import numpy as np

import evokedb
from benchmarks.simulated import as_run
from benchmarks.timing import EVOKEDB, measure, median
from dashboards import pages
from dashboards.source import open_source
from features.extract import extract
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.process import provenance
from pipelines.running.index import Hashes
from pipelines.running.plan import input_paths, plan
from pipelines.simulation.tasks import p3_session, write_bids
from warehouse.layout import create
from warehouse.publishing.publish import publish
from warehouse.storage import store

SIZES = (100, 10_000)
QUERIES = {
    "one subject's features": lambda db: db.features(subjects="00050"),
    "one subject's measures": lambda db: db.sql("from erp_measures where subject_id = '00050'"),
    "normative scores": lambda db: db.sql("from normative_scores"),
    "feature matrix": lambda db: db.features(),
    "recording_qc": lambda db: db.sql("from recording_qc"),
}


@cache
def _template(seed):
    return extract(
        [as_run(p3_session(np.random.default_rng(seed)))], builtin("core-p3"), Overrides(), seed
    )


def _commit(job):
    result = _template(int(job.source.subject_id) % 8)
    store.commit(job.layout, job.draft, result.tables, provenance(job.source) | result.summary)


def fill(root, layout, size):
    folders = [root / f"sub-{number:05}" for number in range(size)]
    for folder in folders:
        (folder / "eeg").mkdir(parents=True)
        for ending in ("eeg.edf", "events.tsv", "channels.tsv", "eeg.json"):
            (folder / "eeg" / f"{folder.name}_task-P3_{ending}").write_text(folder.name)
    people = [
        f"sub-{n:05}\t{20 + n % 40}\t{'patient' if n % 10 else 'control'}" for n in range(size)
    ]
    (root / "participants.tsv").write_text("\n".join(["participant_id\tage\tgroup", *people]))
    sources, hashes = scan(folders, Choices()).sources, Hashes.load(layout)
    hashes.refresh([path for source in sources for path in input_paths(layout, source)])
    hashes.save(layout)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        list(pool.map(_commit, [plan(layout, source, hashes) for source in sources], chunksize=50))


def seconds(action, *arguments, repeats=1):
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        action(*arguments)
        taken.append(time.perf_counter() - start)
    return f"{np.median(taken):.3f} s"


def one_more(root, number):
    """Every other one is a control, which changes everyone's local scores."""
    session = p3_session(np.random.default_rng(number))
    write_bids(root, f"{number:05}", "01", "P3", session, datetime(2026, 1, 5))
    (root / "dataset_description.json").unlink()  # the placeholders were stored without one
    with (root / "participants.tsv").open("a") as file:
        file.write(f"\nsub-{number:05}\t30\t{'patient' if number % 2 else 'control'}")


def report(root, layout, size):
    print(f"\n{size} recordings")
    print("  publish all:", seconds(publish, layout))
    command = (*EVOKEDB, "ingest", root, "--warehouse", layout.root)
    print("  first ingest, which scans everything:", measure(*command))
    print("  ingest with nothing new:", median([measure(*command) for _ in range(3)]))
    costs = []
    for number in range(size, size + 5):
        one_more(root, number)
        costs.append(measure(*command))
    print("  ingest one more:", median(costs), "; each:", *(f"{c.wall_s:.1f}" for c in costs))
    print(f"  database: {layout.database.stat().st_size / 1e6:.0f} MB")
    with evokedb.connect(layout.root) as warehouse:
        for name, query in QUERIES.items():
            print(f"  {name}:", seconds(query, warehouse, repeats=5))
    with open_source(layout) as source:
        print(f"  cohort page: {len(pages.cohort_page(source).encode()) / 1e6:.1f} MB")
    return median(costs)


def run(scratch):
    costs = []
    for size in SIZES:
        root, layout = scratch / f"bids-{size}", create(scratch / f"warehouse-{size}")
        fill(root, layout, size)
        costs.append(report(root, layout, size))
    small, large = costs
    wall, cpu = large.wall_s / small.wall_s, large.cpu_s / small.cpu_s
    print(f"\nOne more among {SIZES[1]} costs {wall:.2f} times the time, {cpu:.2f} the CPU.")
