"""What an operator must know: what failed, what waits, and whether the daemon ticks."""

import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, write_atomically
from warehouse.storage import store

_SILENT_TICKS, _SILENT_S = 10, 600


@dataclass(frozen=True)
class Held:
    """Something in a `folder` that could not be taken. `is_fault` if waiting will not help."""

    folder: str
    what: str
    since_s: float
    subject_id: str | None = None
    is_fault: bool = False


def held(layout: Layout) -> list[Held]:
    with suppress(OSError, ValueError, TypeError):
        return [Held(**each) for each in json.loads(layout.state("held.json").read_bytes())]
    return []


def update_held(
    layout: Layout, is_outdated: Callable[[Held], bool], new: Sequence[Held] = ()
) -> None:
    with layout.lock("held"):
        before = held(layout)
        wanted = [each for each in new if not store.is_forgotten(layout, each.subject_id or "")]
        after = [each for each in before if not is_outdated(each) and each not in wanted] + wanted
        if after != before:
            write_atomically(
                layout.state("held.json"), json.dumps(list(map(asdict, after))).encode()
            )


def beat(layout: Layout, interval_s: float, fault: str | None) -> None:
    """Note that the sensor has ticked, whether `evokedb schedule` runs it, and what hinders it."""
    content = {
        "at_s": time.time(),
        "interval_s": interval_s,
        "is_ours": layout.is_locked("schedule"),
        "fault": fault and fault.encode(errors="replace").decode(),
    }
    with layout.lock("held"):
        write_atomically(layout.state("heartbeat.json"), json.dumps(content).encode())


def daemon_fault(layout: Layout) -> str | None:
    return (_daemon(layout) or {}).get("fault")


def dismiss(layout: Layout, recording_id: str) -> None:
    """Stop counting a recording's latest failure as a problem."""
    failed = {
        k: own for k, own in store.all_histories(layout).items() if own[-1].status == "failed"
    }
    if recording_id not in failed:
        raise WarehouseError(
            f'No failed recording is called "{recording_id}".{did_you_mean(recording_id, failed)} '
            "`evokedb status` lists them."
        )
    with layout.lock("held"):
        write_atomically(_dismissal(layout, failed[recording_id]), b"")


def _dismissal(layout: Layout, commits: list[store.Commit]) -> Path:
    """It outlasts an upgrade, but not other signals, another reason, or a success in between."""
    last, shown = commits[-1], store.current(commits)
    failure = (last.recording_id, last.signal_key, last.reason, shown is last or shown.version)
    return layout.state("dismissed") / store.digest(repr(failure))


def report(layout: Layout, max_wait_hours: float) -> dict[str, Any]:
    """Return the state of the warehouse. `problems` is empty if all is well."""
    histories = store.all_histories(layout).values()
    counts = Counter((c.paradigm, c.variant, c.status) for c in map(store.current, histories))
    troubled = [
        {"recording_id": last.recording_id, "status": last.status, "reason": last.reason}
        | {"visible_version": None if (shown := store.current(commits)) is last else shown.version}
        | {"is_dismissed": _dismissal(layout, commits).exists()}
        for commits in histories
        if (last := commits[-1]).status != "ok"
    ]
    present = [each for each in held(layout) if Path(each.folder).is_dir()]
    waiting: list[dict[str, Any]] = [
        {
            "what": each.what,
            "folder": each.folder,
            "hours": max(time.time() - each.since_s, 0) / 3600,
        }
        for each in present
        if not each.is_fault
    ]
    faults, daemon = [each.what for each in present if each.is_fault], _daemon(layout)
    faults += [daemon["fault"]] if daemon and daemon["fault"] else []
    failed = [each for each in troubled if each["status"] == "failed"]
    problems = [f"{t['recording_id']} failed." for t in failed if not t["is_dismissed"]] + faults
    problems += [
        f"For {each['hours']:.0f} hours, {each['what']}."
        for each in waiting
        if each["hours"] >= max_wait_hours
    ]
    if daemon and not daemon["is_ticking"]:
        problems.append(
            f"The daemon has not ticked since {daemon['last_tick']}. Start `evokedb schedule`; or, "
            f"if it is no longer wanted, delete {layout.state('heartbeat.json')}."
        )
    return {
        "warehouse": str(layout.root),
        "is_healthy": not problems,
        "problems": problems,
        "n_recordings": sum(not commits[0].variant for commits in histories),
        "n_versions": sum(map(len, histories)),
        "counts": [
            {"paradigm": paradigm, "variant": variant}
            | {status: counts[paradigm, variant, status] for status in ("ok", "skipped", "failed")}
            for paradigm, variant in sorted(
                {key[:2] for key in counts}, key=lambda k: (k[0], k[1] or "")
            )
        ],
        "failed": failed,
        "skipped": [each for each in troubled if each["status"] == "skipped"],
        "faults": faults,
        "waiting": waiting,
        "daemon": daemon,
    }


def _daemon(layout: Layout) -> dict[str, Any] | None:
    """None if no daemon has ever fed this warehouse."""
    try:
        last = json.loads(layout.state("heartbeat.json").read_bytes())
        is_recent = time.time() - last["at_s"] < max(_SILENT_TICKS * last["interval_s"], _SILENT_S)
        return {
            "last_tick": datetime.fromtimestamp(last["at_s"], UTC).isoformat(timespec="seconds"),
            "is_ticking": is_recent and (not last["is_ours"] or layout.is_locked("schedule")),
            "fault": last.get("fault"),
        }
    except (OSError, ValueError, KeyError):
        return None
