"""Run the operator's command once for each new failure."""

import json
import logging
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from warehouse.layout import Layout, write_atomically
from warehouse.storage import store

_TIMEOUT_S = 20
_AGAIN_AFTER_S = 300
_PER_TICK = 10

Failure = dict[str, str | int | None]


def of_recording(commit: store.Commit) -> Failure:
    names = ("recording_id", "subject_id", "session_id", "task", "version", "reason")
    return {"kind": "recording"} | {name: getattr(commit, name) for name in names}


def notify(command: str, failures: Sequence[Failure], layout: Layout, log: logging.Logger) -> bool:
    """Give each failure that stands to the command, as JSON on its input. Return if all were told.

    Only hashes are kept. One that is mended is forgotten, so that a relapse is told again.
    """
    path, due_s = layout.state("notified.json"), dict[str, float | None]()
    with suppress(OSError, ValueError):
        due_s = json.loads(path.read_bytes())
    keyed = {store.digest(repr(each))[:24]: each for each in failures}
    due_s = {key: due_s.get(key, 0) for key in keyed}
    for key in [k for k, at_s in due_s.items() if at_s is not None and at_s < time.time()][
        :_PER_TICK
    ]:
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
