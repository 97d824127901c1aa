import os
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from pipelines.running.pool import ALLOCATOR
from pipelines.simulation import bedside
from pipelines.simulation.tasks import gonogo_session, p3_session, write_bids
from tests.helpers import DATA, STARTED, built_once, cli, ingest, with_views, write_oddball

# The suite already runs one process per core.
threadpool_limits(1)
os.environ |= ALLOCATOR
# antropy compiles, for many seconds, functions that no test calls.
os.environ["NUMBA_DISABLE_JIT"] = "1"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"demo", "headband"}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def layout(tmp_path):
    return with_views(tmp_path / "warehouse")


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """A simulated warehouse of every kind of recording. Tests must not change it."""

    def build(folder):
        root, rng = folder / "files", np.random.default_rng(0)
        for index in range(8):
            started = STARTED + timedelta(days=index)
            write_oddball(
                root / "bids", f"{index:03}", started=started, p3_uv=8 if index < 6 else 0
            )
        write_oddball(root / "bids", "000", "02", started=STARTED + timedelta(days=30), p3_uv=16)
        write_oddball(root / "bids", "cut").write_bytes(b"0" * 100)
        write_bids(root / "bids", "000", "01", "gonogo", gonogo_session(rng, n_trials=80), STARTED)
        for subject, accuracy in (("001", 1), ("007", 0.6)):
            session = p3_session(rng, accuracy=accuracy, n_trials=60)
            write_bids(root / "bids", subject, "01", "P3", session, STARTED)
        people = [
            f"sub-{n:03}\t{20 + 2 * n}\t{'control' if n < 4 else 'patient'}" for n in range(8)
        ]
        (root / "bids/participants.tsv").write_text(
            "\n".join(["participant_id\tage\tgroup", *people])
        )
        setup = bedside.Setup(started=datetime(2025, 8, 14, 21, tzinfo=UTC))
        bedside.write_patient(root / "icu", "CON1", setup, rng, p3_uv=18)
        ingest(root, folder / "warehouse")

    return built_once(tmp_path_factory, "cohort", build)


@pytest.fixture
def own_cohort(cohort, tmp_path):
    return shutil.copytree(cohort, tmp_path / "copy")


@pytest.fixture(scope="session")
def headband(tmp_path_factory):
    """The real headband recordings: the oddballs by their paradigm file, the rest with no flags."""

    def build(folder):
        ingest(
            DATA / "headband-bids", folder / "warehouse", DATA / "paradigms/headband-oddball.toml"
        )
        ingest(DATA / "headband-bids", folder / "warehouse")

    return built_once(tmp_path_factory, "headband", build)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The warehouse that `evokedb demo` leaves."""

    def build(folder):
        done = cli("demo", "--warehouse", folder / "warehouse")
        assert done.returncode == 0, done.stderr
        assert "index.html" in done.stdout

    return built_once(tmp_path_factory, "demo", build)
