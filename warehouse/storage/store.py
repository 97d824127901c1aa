"""The Parquet store. A version is one folder, and one rename commits all its tables.

parquet/recording_id=<id>/version=<n>/<table>.parquet, and _commit.json
"""

import hashlib
import json
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from warehouse.errors import WarehouseError
from warehouse.layout import Layout, sync, write_atomically, write_durably
from warehouse.schema import TABLES

Tables = Mapping[str, Sequence[Mapping[str, Any]]]

# Stands between a recording's id and the number of an earlier state: see `state_id`.
STATE_MARK = "_until-"
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9+-]{0,39}")


@dataclass(frozen=True)
class Commit:
    """What `_commit.json` holds.

    `signal_key` recognises the same recording under another name. `signals` has a hash of each
    signal file, which recognises it under any paradigm, and `signal_files` maps paths to them.
    Monitoring that can grow has `file_ids`: each file that it was given, with a hash of its path.
    A transient failure is tried again even if nothing changed.
    """

    recording_id: str
    subject_id: str
    session_id: str
    task: str
    paradigm: str
    fingerprint: str
    status: str = "ok"
    reason: str | None = None
    is_transient: bool = False
    signal_key: str | None = None
    duplicate_of: str | None = None
    signal_files: dict[str, str] = field(default_factory=dict)
    version: int = 0
    ingested_at: str = ""
    first_ingested_at: str = ""
    checksums: dict[str, str] = field(default_factory=dict)
    variant: str | None = None
    settings_id: str | None = None
    plugin_features: list[str] = field(default_factory=list)
    signals: list[str] | None = None
    file_ids: dict[str, str] = field(default_factory=dict)


def recording_id(subject_id: str, session_id: str, task: str, variant: str | None = None) -> str:
    own = f"{id_prefix(subject_id)}ses-{safe_name(session_id)}_task-{safe_name(task)}"
    return f"{own}_variant-{safe_name(variant)}" if variant else own


def id_prefix(subject_id: str) -> str:
    """How the ids of this person's recordings start, and no one else's."""
    return f"sub-{safe_name(subject_id)}_"


def safe_name(text: str) -> str:
    """Return a name that is safe for a file and a Dagster key, and differs when the text does."""
    if _PLAIN.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:32]
    return f"{readable or 'x'}.{digest(text)[:10]}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def folder(layout: Layout, recording: str, version: int | None = None) -> Path:
    own = layout.parquet / f"recording_id={recording}"
    return own if version is None else own / f"version={version}"


def version_numbers(layout: Layout, recording: str) -> list[int]:
    names = (
        path.name.removeprefix("version=") for path in folder(layout, recording).glob("version=*")
    )
    return sorted(int(name) for name in names if name.isdecimal())


def versions(layout: Layout) -> dict[str, list[int]]:
    """List every recording's versions without opening a file."""
    ids = sorted(path.name.partition("=")[2] for path in layout.parquet.glob("recording_id=*"))
    return {each: numbers for each in ids if (numbers := version_numbers(layout, each))}


def read_commit(layout: Layout, recording: str, version: int) -> Commit:
    path = folder(layout, recording, version) / "_commit.json"
    try:
        stored = json.loads(path.read_bytes())
        return Commit(
            **{each.name: stored[each.name] for each in fields(Commit) if each.name in stored}
        )
    except (OSError, ValueError, TypeError) as error:
        raise WarehouseError(
            f"{path} is missing or damaged ({error}). Restore it from a backup, or delete its "
            "folder and ingest the recording again."
        ) from error


def history(layout: Layout, recording: str) -> list[Commit]:
    return [read_commit(layout, recording, n) for n in version_numbers(layout, recording)]


def latest(layout: Layout, recording: str) -> Commit | None:
    numbers = version_numbers(layout, recording)
    return read_commit(layout, recording, numbers[-1]) if numbers else None


def current(commits: Sequence[Commit]) -> Commit:
    """The version that views show: a failure never hides an earlier result."""
    return next((each for each in reversed(commits) if each.status != "failed"), commits[-1])


def rows_of(layout: Layout, commit: Commit, table: str) -> list[dict[str, Any]]:
    """Read one table of a version, as it was given to `commit`."""
    from warehouse.storage.arrow import read_parquet

    if (name := f"{table}.parquet") not in commit.checksums:
        return []
    path = folder(layout, commit.recording_id, commit.version) / name
    return list(read_parquet([path], TABLES[table].own_columns).to_pylist())


def current_rows(layout: Layout, recording: str, table: str) -> list[dict[str, Any]]:
    """Read one table of the version that views show."""
    commits = history(layout, recording)
    return rows_of(layout, current(commits), table) if commits else []


def state_id(recording: str, number: int) -> str:
    """Name a recording as it stood before one of its pauses, counted from 1."""
    return f"{recording}{STATE_MARK}{number}"


def whole_id(state: str) -> str:
    return state.partition(STATE_MARK)[0]


def state_file(layout: Layout, state: str, versions: Mapping[str, int], table: str) -> Path:
    recording, _, number = state.partition(STATE_MARK)
    return folder(layout, recording, versions.get(recording, 0)) / f"until-{number}.{table}.parquet"


def signal_owner(layout: Layout, signal_key: str | None) -> str | None:
    """The recording whose current version was made from these very signals, if any."""
    try:
        owner = (layout.state("signals") / (signal_key or "none")).read_text()
    except FileNotFoundError:
        return None
    commits = history(layout, owner)
    if not commits:
        return None
    shown = current(commits)
    is_owner = shown.signal_key == signal_key and not shown.duplicate_of
    return owner if is_owner and shown.status != "failed" else None


def stands(layout: Layout, last: Commit) -> bool:
    """Whether the same inputs would give this version again."""
    is_orphan = last.duplicate_of and signal_owner(layout, last.signal_key) != last.duplicate_of
    return not (last.is_transient or is_orphan)


def as_duplicate(draft: Commit, owner: str) -> Commit:
    reason = f"a duplicate of {owner}: the signals are identical, and they count once"
    return replace(draft, status="skipped", reason=reason, duplicate_of=owner, file_ids={})


def tombstone(layout: Layout, name: str) -> Path:
    """The file that marks a forgotten subject or signal, without holding the name itself."""
    return layout.state("forgotten") / digest(f"evokedb:{name}")


def is_forgotten(layout: Layout, *names: str | None) -> bool:
    """Whether any of these subjects or signals is blocked."""
    return any(name and tombstone(layout, name).exists() for name in names)


def erased_mark(layout: Layout, recording: str, version: int) -> Path:
    """Tells a version that was erased, as a copy of a forgotten signal, from a pruned one."""
    return layout.state("erased") / digest(f"{recording}/{version}")


def commit(
    layout: Layout,
    draft: Commit,
    tables: Tables | None = None,
    summary: Mapping[str, Any] | None = None,
    earlier_states: Sequence[Tables] = (),
) -> Commit | None:
    """Store a new version, unless it is there already. A forgotten subject gives None.

    `earlier_states` go in files such as until-1.epochs.parquet, which only training sets read.
    """
    files = encoded(draft, tables or {})
    for number, state in enumerate(earlier_states, 1):
        own = encoded(replace(draft, recording_id=state_id(draft.recording_id, number)), state)
        files |= {f"until-{number}.{name}": content for name, content in own.items()}
    with layout.lock("commit"):
        return commit_locked(layout, draft, files, summary or {})


def encoded(draft: Commit, tables: Tables) -> dict[str, bytes]:
    from warehouse.storage.arrow import to_arrow, to_parquet

    identity = {
        name: getattr(draft, name)
        for name in ("recording_id", "subject_id", "session_id", "paradigm", "variant")
    }
    return {
        f"{name}.parquet": to_parquet(to_arrow(rows, TABLES[name].columns, identity))
        for name, rows in tables.items()
        if rows
    }


def commit_locked(
    layout: Layout, draft: Commit, files: dict[str, bytes], summary: Mapping[str, Any]
) -> Commit | None:
    if is_forgotten(layout, draft.subject_id, draft.signal_key, *(draft.signals or ())):
        return None
    if draft.status != "failed" and not draft.duplicate_of:
        owner = signal_owner(layout, draft.signal_key)
        if owner not in (None, draft.recording_id):
            draft, files = as_duplicate(draft, str(owner)), {}
        elif draft.signal_key and owner is None:
            note = layout.state("signals") / draft.signal_key
            write_atomically(note, draft.recording_id.encode())
    last = latest(layout, draft.recording_id)
    check_spelling(last, draft)
    if last and last.fingerprint == draft.fingerprint:
        is_repeat = (last.status, last.reason) == (draft.status, draft.reason)
        if is_repeat or (draft.is_transient and last.status != "failed"):
            return last
    now = datetime.now(UTC)
    draft = replace(
        draft,
        version=last.version + 1 if last else 1,
        ingested_at=now.isoformat(),
        first_ingested_at=last.first_ingested_at if last else now.isoformat(),
    )
    own = {k: getattr(draft, k) for k in ("task", "status", "reason", "version", "fingerprint")}
    files = files | encoded(draft, {"recordings": [{**summary, **own, "ingested_at": now}]})
    draft = replace(draft, checksums={n: hashlib.sha256(c).hexdigest() for n, c in files.items()})
    files["_commit.json"] = json.dumps(asdict(draft), indent=1).encode()
    _install(layout, folder(layout, draft.recording_id, draft.version), files)
    return draft


def check_spelling(last: Commit | None, draft: Commit) -> None:
    """On macOS and Windows, two ids that differ only in case would share a folder."""
    if last and last.recording_id != draft.recording_id:
        raise WarehouseError(
            f"{draft.recording_id} differs from {last.recording_id} only in case, which this disk "
            "does not tell apart. Give it another id with --subject or a manifest."
        )


def _install(layout: Layout, target: Path, files: dict[str, bytes]) -> None:
    clear_debris(layout)
    staging = layout.state("staging")
    try:
        staging.mkdir()
        # Hidden names keep a half-written file out of a recursive search for *.parquet.
        for name, content in files.items():
            write_durably(staging / f".{name}.partial", content)
        for name in files:
            (staging / f".{name}.partial").rename(staging / name)
        sync(staging)
        target.parent.mkdir(parents=True, exist_ok=True)
        staging.rename(target)
        sync(target.parent)
    finally:
        clear_debris(layout)


def remove(layout: Layout, paths: Iterable[Path]) -> None:
    """Delete folders so that none is ever seen half gone. The caller holds the commit lock."""
    for path in paths:
        clear_debris(layout)
        path.rename(layout.state("staging"))
    clear_debris(layout)


def clear_debris(layout: Layout) -> None:
    """Remove what a killed writer left. The caller holds the commit lock."""
    shutil.rmtree(layout.state("staging"), ignore_errors=True)
