"""The ledger of trouble: all that failed, waits or was left out.

`status`, `--notify`, Dagster and `forget` all read it here. Scans and the sensor write their part
of it; failed recordings come from the log of commits, and a stopped daemon from its heartbeat.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, read_json, write_atomically, write_json
from warehouse.storage import commit_log, store

Severity = Literal["fail", "wait", "note"]

_SILENT_TICKS, _SILENT_S = 10, 600
_FORGOTTEN = "files of a forgotten person are still there, which `evokedb inspect` lists"


@dataclass(frozen=True)
class Trouble:
    """Programs read the `code`, and only people read the `sentence`.

    A `fail` needs mending, a `wait` may end by itself, and a `note` needs nothing. `about` names a
    recording or a file, which has lain in `folder` since `since_s`.
    """

    code: str
    severity: Severity
    sentence: str
    subject_id: str | None = None
    about: str | None = None
    folder: str | None = None
    since_s: float = 0
    facts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_file(
        cls, path: Path, code: str, severity: Severity, sentence: str, *names: str | None
    ) -> "Trouble":
        """`names` are the `subject_id` and `about`."""
        written_s = time.time()
        with suppress(OSError):
            written_s = path.lstat().st_mtime
        return cls(code, severity, sentence, names[0], names[1], str(path.parent), written_s)


def read(layout: Layout) -> list[Trouble]:
    try:
        histories = commit_log.read(layout).values()
        troubles = [_of_recording(layout, own) for own in histories if own[-1].status != "ok"]
    except WarehouseError as error:
        troubles = [Trouble("store", "fail", str(error))]
    troubles += unfinished_erasures(layout)
    troubles += [each for each in written(layout) if not each.folder or Path(each.folder).is_dir()]
    if (daemon := heartbeat(layout)) and not daemon["is_ticking"]:
        sentence = (
            f"The daemon has not ticked since {daemon['last_tick']}. Start `evokedb schedule`; or, "
            f"if it is no longer wanted, delete {layout.state('heartbeat.json')}."
        )
        troubles.append(Trouble("daemon", "fail", sentence))
    return troubles


def unfinished_erasures(layout: Layout) -> list[Trouble]:
    sentence = (
        "An erasure is unfinished, so what it erases can still be read. If it is not running "
        "now, run `evokedb rebuild`, which finishes it."
    )
    return [Trouble("erasure", "fail", sentence)] if layout.erasures() else []


def written(layout: Layout) -> list[Trouble]:
    """The part that scans and the sensor wrote, or else what earlier releases kept of it."""
    earlier = [
        Trouble("held", "fail" if each["is_fault"] else "wait", each["what"], each["subject_id"],
                None, each["folder"], each["since_s"])
        for each in read_json(layout.state("held.json"), [])
    ]  # fmt: skip
    return earlier + [Trouble(**each) for each in read_json(layout.state("ledger.json"), [])]


def update(
    layout: Layout, is_outdated: Callable[[Trouble], bool], new: Iterable[Trouble] = ()
) -> None:
    """Replace some entries. None that is about a forgotten person is ever written."""
    with layout.lock("ledger"):
        before = written(layout)
        after = [each for each in before if not is_outdated(each)]
        for each in new:
            is_forgotten = store.is_forgotten(layout, each.subject_id or "")
            after.append(Trouble("forgotten", "note", _FORGOTTEN) if is_forgotten else each)
        if (after := list({repr(each): each for each in after}.values())) != before:
            write_json(layout.state("ledger.json"), list(map(vars, after)))
            layout.state("held.json").unlink(missing_ok=True)


def beat(layout: Layout, interval_s: float) -> None:
    """Note that the sensor has ticked, and whether `evokedb schedule` runs it."""
    last = {"at_s": time.time(), "interval_s": interval_s, "is_ours": layout.is_locked("schedule")}
    with layout.lock("ledger"):
        write_json(layout.state("heartbeat.json"), last)


def heartbeat(layout: Layout) -> dict[str, Any] | None:
    """None if no daemon has ever fed this warehouse."""
    if not (last := read_json(layout.state("heartbeat.json"), {})):
        return None
    is_recent = time.time() - last["at_s"] < max(_SILENT_TICKS * last["interval_s"], _SILENT_S)
    return {
        "last_tick": datetime.fromtimestamp(last["at_s"], UTC).isoformat(timespec="seconds"),
        "is_ticking": is_recent and (not last["is_ours"] or layout.is_locked("schedule")),
    }


def dismiss(layout: Layout, recording_id: str) -> None:
    """Stop counting a recording's latest failure as a problem."""
    failed = {k: own for k, own in commit_log.read(layout).items() if own[-1].status == "failed"}
    if recording_id not in failed:
        raise WarehouseError(
            f'No failed recording is called "{recording_id}".{did_you_mean(recording_id, failed)} '
            "`evokedb status` lists them."
        )
    with layout.lock("ledger"):
        write_atomically(_dismissal(layout, failed[recording_id]), b"")


def _dismissal(layout: Layout, commits: list[store.Commit]) -> Path:
    """The mark outlasts an upgrade, but not other signals, another reason or a success between."""
    last, shown = commits[-1], store.current(commits)
    failure = (last.recording_id, last.signal_key, last.reason, shown is last or shown.version)
    return layout.state("dismissed") / store.digest(repr(failure))


def _of_recording(layout: Layout, commits: list[store.Commit]) -> Trouble:
    last, shown = commits[-1], store.current(commits)
    facts = vars(last) | {
        "visible_version": None if shown is last else shown.version,
        "is_dismissed": _dismissal(layout, commits).exists(),
    }
    severity: Severity = "fail" if last.status == "failed" else "note"
    return Trouble(
        "recording", severity, str(last.reason), last.subject_id, last.recording_id, facts=facts
    )
