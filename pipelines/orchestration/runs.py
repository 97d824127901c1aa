"""Keep runs from overlapping, and notice those that died without a word."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg

from warehouse.layout import Layout

PROCESS, PUBLISH = "process_recording", "publish_warehouse"
JOBS = (PROCESS, PUBLISH, "reconcile_inbox")
# Longer than a launch, or than the pause between two tries of a step.
SILENT_S = 180
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


@contextmanager
def alive(layout: Layout, run_id: str, *, is_alone: bool = False) -> Iterator[None]:
    """Hold a lock for as long as a step works. One that `is_alone` waits for all the others."""
    layout.state("runs").mkdir(exist_ok=True)
    with ExitStack() as own, ExitStack() as gate:
        own.callback((layout.state("runs") / run_id).touch)
        gate.enter_context(layout.lock("gate"))
        own.enter_context(layout.lock(f"runs/{run_id}"))
        (layout.state("runs") / run_id).touch()
        while is_alone and others_alive(layout, run_id):
            time.sleep(1)
        if not is_alone:
            gate.close()
        yield


def others_alive(layout: Layout, run_id: str) -> bool:
    names = (path.name for path in layout.state("runs").iterdir() if not path.suffix)
    return any(name != run_id and layout.is_locked(f"runs/{name}") for name in names)


def unfinished(instance: dg.DagsterInstance, job: str) -> list[dg.RunRecord]:
    return list(instance.get_run_records(dg.RunsFilter(job_name=job, statuses=_UNFINISHED)))


def is_busy(instance: dg.DagsterInstance, layout: Layout) -> bool:
    """Whether any of our runs is under way. The dead are marked as failed."""
    records = [record for job in JOBS for record in unfinished(instance, job)]
    living = [each for each in records if not _is_dead(each, layout)]
    for record in records:
        if record not in living:
            instance.report_run_failed(record.dagster_run, "Its process is gone.")
    if not records:
        for path in layout.state("runs").glob("*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > SILENT_S and not layout.is_locked(
                    f"runs/{path.stem}"
                ):
                    path.unlink()
    return bool(living)


def _is_dead(record: dg.RunRecord, layout: Layout) -> bool:
    run, heard_s = record.dagster_run, record.update_timestamp.timestamp()
    if run.status == dg.DagsterRunStatus.QUEUED:
        return False
    if (trace := layout.state("runs") / run.run_id).exists():
        if layout.is_locked(f"runs/{run.run_id}"):
            return False
        heard_s = max(heard_s, trace.stat().st_mtime)
    # A run may be waiting at the gate for the nightly job.
    return time.time() - heard_s > SILENT_S and not layout.is_locked("gate")
