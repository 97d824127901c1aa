"""Send jobs to a Dask cluster that shares the source and warehouse folders."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pipelines.running.plan import Job, Outcome
from pipelines.running.pool import Worker, fail
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.operating import ledger
from warehouse.operating.ledger import Severity, Trouble

_CONNECT_TIMEOUT_S = 15
_POLL_S = 0.25
# A worker that is only restarting is back by then. After that, `status --check` fails.
_GRACE_S = 20
_WORKERS: dict[tuple[int, float], Worker] = {}


def run_in_child(job: Job, timeout_s: float) -> Outcome:
    """Run on a Dask worker, in a child process as at home, so that limits and numbers match.

    Releases that do not check a job's `release` lack a function of this name, and so fail the task.
    """
    if not job.layout.marker.is_file():
        reason = f"a Dask worker cannot see {job.layout.root}. It needs the same shared paths."
        return Outcome(job.draft.recording_id, "failed", reason, is_transient=True)
    return _WORKERS.setdefault((threading.get_ident(), timeout_s), Worker(timeout_s)).run(job)


class Cluster:
    def __init__(self, address: str, timeout_s: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise WarehouseError(
                '--scheduler needs Dask. From the clone: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise WarehouseError(f"No Dask scheduler answers at {address} ({error}).") from None
        self._scheduler, self._timeout_s = f"the Dask scheduler at {address}", timeout_s

    def warm_up(self, n_jobs: int) -> None:
        """The cluster's workers are already up."""

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        pending = {
            self._client.submit(run_in_child, job, self._timeout_s, pure=False): job for job in jobs
        }
        staffed_s, shown = time.monotonic(), None
        while pending:
            time.sleep(_POLL_S)
            for future in [each for each in pending if each.done()]:
                job = pending.pop(future)
                try:
                    yield future.result()
                except Exception as error:  # whatever ended the task, the others go on
                    yield fail(job, f"its task on the cluster ended with {error!r:.200}")
            if not pending or self._has_workers():
                staffed_s, shown = time.monotonic(), self._show(jobs[0].layout, None, shown)
                continue
            waited_s = time.monotonic() - staffed_s
            if waited_s >= self._timeout_s:
                cause = f"{self._scheduler} had no worker for {self._timeout_s:g} s (see --timeout)"
                for future in list(pending):
                    future.cancel()
                    yield fail(pending.pop(future), cause)
            severity: Severity = "fail" if waited_s >= _GRACE_S else "wait"
            shown = self._show(jobs[0].layout, severity if pending else None, shown)

    def _has_workers(self) -> bool:
        with suppress(Exception):  # the scheduler itself may be gone
            return bool(self._client.nthreads(callback_timeout=_CONNECT_TIMEOUT_S))
        return False

    def _show(
        self, layout: Layout, now: Severity | None, before: Severity | None
    ) -> Severity | None:
        """Put the wait for a worker in the ledger, or take it out."""
        sentence = f"{self._scheduler} has no worker, so nothing is processed"
        if now and not before:
            advice = f"Start one within {self._timeout_s:g} s (see --timeout)."
            logging.getLogger("evokedb").warning("Waiting: %s. %s", sentence, advice)
        if now != before:
            new = [Trouble("cluster", now, sentence, since_s=time.time())] if now else []
            ledger.update(layout, lambda each: each.code == "cluster", new)
        return now

    def close(self) -> None:
        self._client.close()
