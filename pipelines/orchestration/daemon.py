"""Run Dagster's daemon and web UI on loopback, with their state inside the warehouse."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress

from filelock import Timeout

from pipelines.running.children import Child
from pipelines.running.pool import n_cores
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.operating.dagster_history import erase_what_is_due

SETTINGS_VARIABLE = "EVOKEDB_SCHEDULE"
_MODULE = "evokedb.definitions"
_STOP_GRACE_S = 20


def run_dagster(
    layout: Layout, settings: Mapping[str, object], port: int, n_runs: int | None
) -> int:
    """Block until interrupted. Return 1 if either process ends by itself."""
    with ExitStack() as stack:
        try:
            stack.enter_context(layout.lock("schedule", wait=False))
        except Timeout:
            raise WarehouseError(
                f"`evokedb schedule` is already running on {layout.root}."
            ) from None
        _check_port(port)
        _prepare_home(layout, n_runs or n_cores())
        stack.callback(erase_what_is_due, layout)
        environment = os.environ | {
            "DAGSTER_HOME": str(layout.dagster),
            "DAGSTER_DISABLE_TELEMETRY": "1",
            # A busy machine, or the first look at a large inbox, takes over the default of 60 s.
            "DAGSTER_GRPC_TIMEOUT_SECONDS": "600",
            "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": "3600",
            SETTINGS_VARIABLE: json.dumps(settings),
        }
        commands = (
            ["dagster._daemon", "run"],
            ["dagster_webserver", "--host", "127.0.0.1", "--port", str(port)],
        )
        children = []
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        options = {"cwd": layout.dagster, "stdin": subprocess.DEVNULL, "stdout": sys.stderr}
        for command in commands:
            arguments = [sys.executable, "-m", *command, "--module-name", _MODULE]
            children.append(Child(arguments, env=environment, **options))
            stack.callback(_stop, children[-1])
        with suppress(KeyboardInterrupt):
            while all(child.process.poll() is None for child in children):
                time.sleep(0.5)
            return 1
    return 0


def _check_port(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise WarehouseError(
            f"Port {port} cannot be used ({error}). Choose another with --port."
        ) from None


def _prepare_home(layout: Layout, n_runs: int) -> None:
    import dagster as dg

    erase_what_is_due(layout)
    layout.dagster.mkdir(exist_ok=True)
    config = {
        "telemetry": {"enabled": False},
        "concurrency": {"runs": {"max_concurrent_runs": n_runs}},
        "run_queue": {"dequeue_interval_seconds": 1},
        "code_servers": {"local_startup_timeout": 600},
        "retention": {"sensor": {"purge_after_days": {"skipped": 2, "failure": 2, "success": 30}}},
    }
    (layout.dagster / "dagster.yaml").write_text(json.dumps(config, indent=2))
    # Opening it once also keeps the two processes from racing to create its tables.
    with dg.DagsterInstance.from_config(str(layout.dagster)) as instance:
        started = [
            dg.DagsterRunStatus.STARTING,
            dg.DagsterRunStatus.STARTED,
            dg.DagsterRunStatus.CANCELING,
        ]
        for run in instance.get_runs(dg.RunsFilter(statuses=started)):
            instance.report_run_failed(run, "Interrupted when the scheduler last stopped.")


def _stop(child: Child) -> None:
    child.process.terminate()
    with suppress(subprocess.TimeoutExpired):
        child.process.wait(_STOP_GRACE_S)
    child.close()
