"""Run the operator's command once for each new failure."""

import json
import logging
import subprocess
import time

from pipelines.running.children import Child
from warehouse.layout import Layout, read_json, write_json
from warehouse.operating import ledger
from warehouse.storage import store

_TIMEOUT_S = 20
_AGAIN_AFTER_S = 300
_PER_TICK = 10
_TOLD_FACTS = ("recording_id", "subject_id", "session_id", "task", "version")


def notify(command: str, layout: Layout, log: logging.Logger, *, is_busy: bool) -> None:
    """Give each new failure in the ledger to the command, as JSON on its input.

    Only a hash of each is kept, and only until it is mended, so that a relapse is told again.
    """
    failures = [
        {"kind": each.code}
        | {name: each.facts[name] for name in _TOLD_FACTS if name in each.facts}
        | {"reason": each.sentence}
        for each in ledger.read(layout)
        if each.severity == "fail"
    ]
    keyed = {store.digest(repr(each))[:24]: each for each in failures}
    # When each is due to be told; None once it has been.
    before = read_json(path := layout.state("notified.json"), {})
    due_s = {key: before.get(key, 0) for key in keyed}
    due = [key for key, at_s in due_s.items() if at_s is not None and at_s < time.time()]
    # A batch that is still running may yet mend its own recordings' failures.
    due = [key for key in due if not (is_busy and keyed[key]["kind"] == "recording")]
    for key in due[:_PER_TICK]:
        facts = json.dumps(keyed[key] | {"warehouse": str(layout.root)}) + "\n"
        try:
            _run(command, facts)
            due_s[key] = None
        except (OSError, subprocess.SubprocessError) as error:
            log.error(f"The --notify command failed, and will be tried again: {error}")
            due_s[key] = time.time() + _AGAIN_AFTER_S
    if due_s != before:
        write_json(path, due_s)


def _run(command: str, facts: str) -> None:
    child = Child(command, shell=True, stdin=subprocess.PIPE)
    try:
        child.process.communicate(facts.encode(), _TIMEOUT_S)
    except subprocess.TimeoutExpired:
        child.close()
        raise
    child.release()  # `mail` and its like leave a process behind to deliver
    if child.process.returncode:
        raise subprocess.CalledProcessError(child.process.returncode, command)
