"""Run the operator's command once for each new failure."""

import json
import logging
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from pipelines.discovery.sources import Waiting
from warehouse.layout import Layout, write_atomically
from warehouse.storage import store

_TIMEOUT_S = 20
_AGAIN_AFTER_S = 300
_PER_TICK = 10
_OF_RECORDING = ("recording_id", "subject_id", "session_id", "task", "version", "reason")

Failure = dict[str, str | int | None]


def failures_of(
    newest: Sequence[store.Commit],
    manifests: Mapping[Path, str],
    dying: Mapping[str, Waiting],
    publication: str | None,
) -> list[Failure]:
    failures: list[Failure] = [
        {"kind": "recording"} | {name: getattr(commit, name) for name in _OF_RECORDING}
        for commit in newest
        if commit.status == "failed"
    ]
    failures += [{"kind": "manifest", "reason": f"{k}: {v}"} for k, v in manifests.items()]
    failures += [{"kind": "run", "recording_id": k, "reason": v.what} for k, v in dying.items()]
    failures += [{"kind": "publication", "reason": publication}] if publication else []
    return failures


def notify(
    command: str | None,
    failures: Sequence[Failure],
    layout: Layout,
    log: logging.Logger,
    *,
    are_all: bool = True,
) -> bool:
    """Give each failure that stands to the command, as JSON on its input. Return if all were told.

    Only hashes are kept. If these `are_all`, the others are mended, and a relapse is told again.
    """
    if not command:
        return True
    path, due_s = layout.state("notified.json"), dict[str, float | None]()
    with suppress(OSError, ValueError):
        due_s = json.loads(path.read_bytes())
    keyed = {store.digest(repr(each))[:24]: each for each in failures}
    due_s = ({} if are_all else due_s) | {key: due_s.get(key, 0) for key in keyed}
    due = [key for key in keyed if (at_s := due_s[key]) is not None and at_s < time.time()]
    for key in due[:_PER_TICK]:
        facts = json.dumps(keyed[key] | {"warehouse": str(layout.root)}) + "\n"
        try:
            subprocess.run(
                command, shell=True, input=facts.encode(), timeout=_TIMEOUT_S, check=True
            )
            due_s[key] = None
        except (OSError, subprocess.SubprocessError) as error:
            log.error(f"The --notify command failed, and will be tried again: {error}")
            due_s[key] = time.time() + _AGAIN_AFTER_S
    write_atomically(path, json.dumps(due_s).encode())
    return all(at_s is None for at_s in due_s.values())
