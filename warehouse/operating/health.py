"""What an operator must know: what landed, and what the ledger and the database say is wrong."""

import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Any

from warehouse.connection import explained, reading
from warehouse.errors import WarehouseError, counted
from warehouse.layout import Layout
from warehouse.operating import ledger
from warehouse.publishing import own_views
from warehouse.storage import commit_log, store

_OF_RECORDING = ("recording_id", "status", "reason", "visible_version", "is_dismissed")


def report(layout: Layout, max_wait_hours: float) -> dict[str, Any]:
    """Return the state of the warehouse. `problems` is empty if all is well."""
    histories, troubles = commit_log.read(layout).values(), ledger.read(layout)
    counts = Counter((c.paradigm, c.variant, c.status) for c in map(store.current, histories))
    failed, skipped = (
        [
            {name: each.facts[name] for name in _OF_RECORDING}
            for each in troubles
            if (each.code, each.severity) == ("recording", severity)
        ]
        for severity in ("fail", "note")
    )
    faults = [each for each in troubles if each.severity == "fail" and each.code != "recording"]
    waiting: list[dict[str, Any]] = [
        {"what": t.sentence, "folder": t.folder, "hours": max(time.time() - t.since_s, 0) / 3600}
        for t in troubles
        if t.severity == "wait"
    ]
    problems = [
        *(f"{each['recording_id']} failed." for each in failed if not each["is_dismissed"]),
        *(each.sentence for each in faults),
        *(
            f"For {counted(round(w['hours']), 'hour')}, {w['what']}."
            for w in waiting
            if w["hours"] >= max_wait_hours
        ),
    ]
    hindrance = next((t.sentence for t in faults if t.code in ("inbox", "publication")), None)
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
        "skipped": skipped,
        "faults": [each.sentence for each in faults if each.code != "daemon"],
        "waiting": waiting,
        "daemon": (daemon := ledger.heartbeat(layout)) and daemon | {"fault": hindrance},
    }


def publication_problems(layout: Layout, max_wait_hours: float) -> list[str]:
    """Say if the database cannot be opened, has long lacked a version, or lacks a user's view."""
    shown, stored = {}, commit_log.read(layout)
    if stored or layout.database.exists():
        try:
            with reading(layout) as connection, explained():
                sql = "select recording_id, max(version) from recording_versions group by all"
                shown = dict(connection.execute(sql).fetchall())
        except WarehouseError as error:
            return [str(error)]
    stored_at = [
        datetime.fromisoformat(commits[-1].ingested_at)
        for recording, commits in stored.items()
        if shown.get(recording) != commits[-1].version
    ]
    hours = max(((datetime.now(UTC) - at) / timedelta(hours=1) for at in stored_at), default=-1)
    wait = counted(round(hours), "hour")
    behind = f"For {wait}, {layout.database} has been behind. Run `evokedb rebuild`."
    return [behind] * (hours >= max_wait_hours) + own_views.problems(layout)
