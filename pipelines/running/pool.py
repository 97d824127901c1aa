"""Worker processes that can die or hang and take only their own recording with them.

A `ProcessPoolExecutor` fails every pending job when one worker dies, cannot end a hung one, and
imports the caller's script again in each worker.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Protocol, cast

from pipelines.running.children import Child
from pipelines.running.plan import Job, Outcome
from warehouse.errors import WarehouseError
from warehouse.storage import store

_CGROUP = Path("/sys/fs/cgroup")
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# glibc otherwise hands each large array back to the system, and pays to get the pages again.
ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
# A fifth of a worker's start is otherwise spent collecting garbage among new modules.
_BOOTSTRAP = "import gc; gc.disable(); from pipelines.running.worker import main; main()"


class Runner(Protocol):
    def warm_up(self, n_jobs: int) -> None:
        """Get ready for about this many jobs, while the caller is still hashing."""

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Yield each job's outcome as it ends."""

    def close(self) -> None: ...


def n_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    n = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((_CGROUP / x).read_text() for x in names).split())
            n = min(n, math.ceil(quota / period)) if quota > 0 else n
    return n


def fail(job: Job, cause: str) -> Outcome:
    """Record a failure that is not the files' fault, so that the next run tries again."""
    reason = job.naming_a_file(f"{cause}. It will be tried again.")
    draft = replace(job.draft, status="failed", reason=reason, is_transient=True)
    with suppress(OSError, WarehouseError):
        summary = {"kind": job.source.paradigm.kind}
        return Outcome.of(draft.recording_id, store.commit(job.layout, draft, None, summary))
    return Outcome.of(draft.recording_id, draft)


class Worker:
    """One process, started when needed and again after it has died."""

    # -P keeps a user's own features.py from shadowing ours.
    command: Sequence[str] = (sys.executable, "-P", "-c", _BOOTSTRAP)

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._child: Child | None = None
        self._is_closed = False

    def start(self) -> Child:
        if self._child is None:
            environment = ALLOCATOR | os.environ | dict.fromkeys(_THREAD_SETTINGS, "1")
            pipe = subprocess.PIPE
            self._child = Child(self.command, stdin=pipe, stdout=pipe, env=environment)
        return self._child

    def run(self, job: Job) -> Outcome:
        # A death may be someone else's doing, such as the kernel's, so it earns a second try.
        for _ in range(2):
            if self._is_closed:
                return Outcome(job.draft.recording_id, "failed", "interrupted", is_transient=True)
            child, plugin = self.start(), ""
            process = child.process
            jobs, results = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            timer = threading.Timer(self._timeout_s, child.kill)
            timer.start()
            try:
                pickle.dump(job, jobs)
                jobs.flush()
                # Before its outcome, the worker names each plugin that it enters.
                while isinstance(message := pickle.load(results), str):
                    plugin = message and f" in {message}"
                return message
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self._stop()
                if timer.finished.wait(0.05):
                    limit = f"{self._timeout_s:g} s (see --timeout)"
                    return fail(job, f"its worker was stopped after {limit}{plugin}")
            finally:
                timer.cancel()
        cause = plugin or ", perhaps for lack of memory"
        return fail(job, f"its worker died with code {process.returncode}{cause}")

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _stop(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


class LocalPool:
    def __init__(self, n_workers: int | None, timeout_s: float) -> None:
        self._workers = [Worker(timeout_s) for _ in range(n_workers or n_cores())]

    def warm_up(self, n_jobs: int) -> None:
        for worker in self._workers[:n_jobs]:
            worker.start()

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers[: len(jobs)]:
            idle.put(worker)

        def run_one(job: Job) -> Outcome:
            worker = idle.get()
            try:
                return worker.run(job)
            finally:
                idle.put(worker)

        threads = ThreadPoolExecutor(len(self._workers))
        try:
            for future in as_completed([threads.submit(run_one, job) for job in jobs]):
                yield future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
