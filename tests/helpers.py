"""Small recordings and warehouses for the tests. All signals here are simulated."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import datetime
from functools import cache, lru_cache
from numbers import Integral, Real
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from filelock import FileLock

from benchmarks.simulated import InProcess, as_run
from features.erp import describe
from features.erp.component import component_tables
from features.extract import extract, for_each_component
from features.paradigms.model import Overrides, Paradigm
from features.paradigms.resolve import builtin_table, inherit, validate
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.running import ingest as running
from pipelines.simulation.head import Response, background
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import Simulated, edf_signals, write_bids, write_edf
from warehouse.connection import Reader, reading
from warehouse.layout import create, locate
from warehouse.publishing.publish import publish
from warehouse.schema import TABLES
from warehouse.storage import store
from warehouse.storage.arrow import to_arrow

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real recordings in ../shared/data are absent"
)
STARTED = datetime(2026, 1, 5, 9)
_ERP_MEASURERS = (
    describe.overview_tables,
    describe.trial_tables,
    describe.cleaning_tables,
    for_each_component(component_tables),
)
FITS = {
    "varchar": lambda value: isinstance(value, str),
    "boolean": lambda value: isinstance(value, bool | np.bool_),
    "integer": lambda value: isinstance(value, Integral) and not isinstance(value, bool),
    "double": lambda value: isinstance(value, Real) and not isinstance(value, bool),
    "double[]": lambda value: np.ndim(value) == 1 and np.asarray(value).dtype.kind in "fi",
    "float[]": lambda value: np.ndim(value) == 1 and np.asarray(value).dtype == np.float32,
    "varchar[]": lambda value: isinstance(value, list) and all(isinstance(v, str) for v in value),
}


def paradigm(parent="oddball", **changes):
    return validate(Paradigm, inherit(builtin_table(parent), changes), "test")


def oddball_session(
    seed=0, *, names=("Fz", "Cz", "Pz", "Oz"), p3_uv=8, noise_uv=3, rate_hz=128, n=50
):
    rng = np.random.default_rng(seed)
    onsets_s = 3 + 1.25 * np.arange(n)
    is_rare = np.arange(n) % 4 == 1
    data = background(names, int(onsets_s[-1] + 4) * rate_hz, rate_hz, noise_uv, rng)
    events = [
        (t, "rare" if rare else "standard") for t, rare in zip(onsets_s, is_rare, strict=True)
    ]
    session = Simulated(names, data, rate_hz, events)
    session.add(Response("Pz", p3_uv, 450, 60), onsets_s[is_rare])
    return session


def write_oddball(root, subject, visit="01", started=STARTED, **settings):
    seed = list(f"{subject}/{visit}".encode())
    return write_bids(root, subject, visit, "oddball", oddball_session(seed, **settings), started)


def write_monitoring(path, started, seconds, is_suppressed=False, **options):
    rng = np.random.default_rng(list(f"{path.parent.name}/{path.name}".encode()))
    eeg = rest_session(rng, seconds, suppressed=(0.9 * is_suppressed,) * 2, **options)
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, edf_signals(eeg), started)


def tables_of(runs, settings=None, overrides=None, measurers=None):
    """Run the science on a session or on runs, and return every table as a frame."""
    runs = [as_run(runs)] if isinstance(runs, Simulated) else runs
    extracted = extract(runs, settings or paradigm(), overrides or Overrides(), 1, measurers)
    found = extracted.tables | {"recordings": [extracted.summary]}
    assert misfits(found) == []
    return {
        name: pl.DataFrame(to_arrow(found.get(name, []), t.own_columns))
        for name, t in TABLES.items()
    }


def erp_tables_of(runs, settings=None, overrides=None):
    """The same, but quicker, with only the cleaning and the ERP's own measures."""
    tables = tables_of(runs, settings, overrides, _ERP_MEASURERS)
    # A table that was not made must not pass for an empty one.
    return {name: table for name, table in tables.items() if len(table)}


def misfits(tables):
    """Say where rows depart from their declaration. Arrow would convert some of these silently."""
    faults = [f"{name} is not declared" for name in tables if name not in TABLES]
    for table in TABLES.values():
        rows, types = tables.get(table.name, []), {c.name: c.type for c in table.own_columns}
        faults += {
            f"{table.name}.{column} holds a {type(value).__name__}"
            for row in rows
            for column, value in row.items()
            if column not in types or not (value is None or FITS[types[column]](value))
        }
        # The science does not know its files' ids, which an ingest adds.
        keys = [tuple(row.get(c) for c in table.key if c != "file_id") for row in rows]
        if len(set(keys)) < len(keys) or any(None in key for key in keys):
            faults.append(f"{table.name} lacks or repeats a key")
    return faults


def primary(tables, condition="difference", **where):
    return (
        tables["erp_measures"]
        .filter("is_primary_site", condition=condition, **where)
        .row(0, named=True)
    )


@cache
def _empty_database():
    with tempfile.TemporaryDirectory() as folder:
        publish(layout := create(folder))
        return layout.database.read_bytes()


def with_views(warehouse):
    """Making the views takes a second. The demo and the commands' tests start from nothing."""
    layout = create(warehouse)
    if not layout.database.exists():
        layout.database.write_bytes(_empty_database())
    return layout


def ingest(path, warehouse, *paradigms, runner=None, **choices):
    paths, layout = path if isinstance(path, list) else [path], with_views(warehouse)
    return running.ingest(paths, layout, load_choices(paradigms, **choices), runner or InProcess())


def process(path, layout, *paradigms, runner=None, **choices):
    """Ingest without publishing, and return the outcomes by recording."""
    sources = scan([path], load_choices(paradigms, **choices)).sources
    return {
        each.recording_id: each
        for each in running.run_sources(sources, layout, runner or InProcess())
    }


@lru_cache(maxsize=1)
def _reader(warehouse):
    return Reader(locate(warehouse))


def sql(warehouse, text, parameters=None):
    with _reader(warehouse).cursor() as connection:
        return connection.sql(text, params=parameters).pl()


def stored(layout, recording_id, table):
    version = store.current(store.history(layout, recording_id)).version
    return pl.read_parquet(store.folder(layout, recording_id, version) / f"{table}.parquet")


def snapshot(warehouse):
    """Every table, less what depends on when and how often it was written."""
    varying = {"recordings": "exclude (ingested_at, version)"}
    with reading(locate(warehouse)) as connection:
        return {
            t: connection.sql(f"select * {varying.get(t, '')} from {t} order by all").pl().rows()
            for t in TABLES
        }


def cli(*arguments, **options):
    command = [sys.executable, "-m", "evokedb", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def background_process(*arguments, log=os.devnull):
    with Path(log).open("w") as output:
        started = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)], stdout=output, stderr=output
        )
    try:
        yield started
    finally:
        started.terminate()
        started.wait(60)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up after {seconds} s"
        time.sleep(0.2)


def built_once(factory, name, build):
    """Share a costly folder between pytest-xdist's workers."""
    base = factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / name
    with FileLock(f"{folder}.lock"):
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / "done").touch()
    return folder / "warehouse"
