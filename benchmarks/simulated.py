"""Quick ways to run the science, for benchmarks and tests that repeat it many times."""

from unittest.mock import patch

from features.channels import identify
from features.extract import extract
from features.labels import event_labels
from features.paradigms.model import Overrides
from features.signals import Event, Run
from pipelines.running.worker import run_job


def as_run(session, **fields):
    rate_hz, n_channels = session.rate_hz, len(session.names)

    def read(indices, start_s, stop_s):
        return session.data[
            list(indices), round(start_s * rate_hz) : round(stop_s * rate_hz)
        ].astype("f4")

    channels = identify(session.names, [rate_hz] * n_channels, [None] * n_channels)
    events = [
        Event(onset_s, event_labels(str(code)), duration_s=session.duration_s or None)
        for onset_s, code in session.events
    ]
    return Run(
        "simulated", channels, [(0, session.data.shape[1] / rate_hz)], events, read, **fields
    )


def without_ersp(paradigm):
    """Ask for frequencies that no recording holds, which skips the slowest step."""
    dynamics = paradigm.dynamics.model_copy(update={"ersp_range_hz": (5000, 6000)})
    return paradigm.model_copy(update={"dynamics": dynamics})


def analyse(recording, paradigm, seed=0):
    """Return the tables of a session or of runs, with no ERSP and a token bootstrap."""
    runs = recording if isinstance(recording, list) else [as_run(recording)]
    with patch("features.erp.component.N_BOOTSTRAPS", 4):
        return extract(runs, without_ersp(paradigm), Overrides(), seed).tables


class InProcess:
    """A runner without the seconds that a worker process takes to start."""

    def warm_up(self, n_jobs):
        pass

    def run(self, jobs):
        return map(run_job, jobs)

    def close(self):
        pass
