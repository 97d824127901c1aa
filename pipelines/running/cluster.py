"""Send jobs to a Dask cluster that shares the source and warehouse folders."""

import threading
from collections.abc import Iterator, Sequence

from pipelines.running.plan import Job, Outcome
from pipelines.running.pool import Worker, fail
from warehouse.errors import WarehouseError

_CONNECT_TIMEOUT_S = 15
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
        self._timeout_s = timeout_s

    def warm_up(self, n_jobs: int) -> None:
        """The cluster's workers are already up."""

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        from distributed import as_completed

        futures = {
            self._client.submit(run_in_child, job, self._timeout_s, pure=False): job for job in jobs
        }
        for future in as_completed(futures, loop=self._client.loop):
            try:
                yield future.result()
            except Exception as error:  # whatever ended the task, the others go on
                yield fail(futures[future], f"its task on the cluster ended with {error!r:.200}")

    def close(self) -> None:
        self._client.close()
