"""Whose signal is it? A file may have been ingested under a wrong id, or under two."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import PurePath
from typing import Any

from warehouse.layout import Layout, write_atomically
from warehouse.schema import TABLES
from warehouse.storage import store
from warehouse.storage.arrow import read_parquet, to_arrow, to_parquet
from warehouse.storage.store import Commit

_QUOTING_NAMES = {
    "source_files",
    "reason",
    "finding",
    "about",
    "file",
    "details_json",
    "null_reason",
}


@dataclass(frozen=True)
class Belongings:
    """What the store holds of one person.

    `versions` are their own, and those that copy their `signals` under another id. `sharing` are
    other people's recordings that stay, though this person's id was given to the same signal.
    """

    versions: list[Commit]
    signals: set[str]
    sharing: set[str]


def belongings(histories: Sequence[Sequence[Commit]], subject_id: str) -> Belongings:
    commits = [commit for history in histories for commit in history]
    shown = {id(store.current(history)) for history in histories}
    own = [commit for commit in commits if commit.subject_id == subject_id]
    holders = defaultdict(list)
    for commit in commits:
        for signal in {*_signals(commit), commit.signal_key}:
            holders[signal].append(commit)

    signals, sharing = set(), set()
    for signal in {signal for commit in own for signal in _signals(commit)}:
        owner = min(holders[signal], key=lambda commit: _claim(commit, id(commit) in shown))
        others = {id(each) for each in holders[signal] if each.subject_id != subject_id}
        # Two unreadable files can be equal by chance, so a failure proves no other to be a copy.
        if owner.subject_id == subject_id and not (others and owner.status == "failed"):
            signals.add(signal)
        else:
            sharing |= others
    copies = {id(commit) for signal in signals for commit in holders[signal]}
    versions = [c for c in commits if c.subject_id == subject_id or id(c) in copies]
    sharing &= shown - set(map(id, versions))
    return Belongings(versions, signals, {c.recording_id for c in commits if id(c) in sharing})


def is_named_after(path: str, subject_id: str) -> bool:
    """True of sub-07_task-rest_eeg.edf and of 07.edf, for the subject 07."""
    name = PurePath(path).name.removeprefix("sub-")
    return name.startswith((f"{subject_id}_", f"{subject_id}."))


def hide_name(layout: Layout, commit: Commit, subject_id: str) -> None:
    """Take a forgotten id out of a version that stays: its files' names, or what it duplicates."""
    paths = [path for path in commit.signal_files if is_named_after(path, subject_id)]
    original = commit.duplicate_of or ""
    if not (paths or original.startswith(store.id_prefix(subject_id))):
        return
    folder, own = store.folder(layout, commit.recording_id, commit.version), re.escape(subject_id)
    forms = (
        rf"{re.escape(store.id_prefix(subject_id))}ses-[\w.+-]+",  # a recording's id
        rf"sub-{own}(?=[/\\])",  # a folder
        rf"(sub-)?{own}(_[\w+-]*)?(?=\.[A-Za-z])",  # a file, without its suffix
    )
    named = re.compile(rf"(?<![\w.-])({'|'.join(forms)})")

    def hidden(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(hidden, value))
        return named.sub("forgotten", value) if isinstance(value, str) else value

    checksums = dict(commit.checksums)
    for name in checksums:
        columns = TABLES[name.split(".")[-2]].columns
        rows = read_parquet([folder / name], columns).to_pylist()
        if (
            after := [
                row | {k: hidden(row[k]) for k in row.keys() & _QUOTING_NAMES} for row in rows
            ]
        ) != rows:
            write_atomically(folder / name, to_parquet(to_arrow(after, columns)))
        checksums[name] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
    files = {f"forgotten/{v}" if k in paths else k: v for k, v in commit.signal_files.items()}
    commit = replace(commit, duplicate_of=hidden(commit.duplicate_of))
    commit = replace(commit, reason=hidden(commit.reason), signal_files=files, checksums=checksums)
    write_atomically(folder / "_commit.json", json.dumps(asdict(commit), indent=1).encode())


def keep_other_hours(layout: Layout, commit: Commit, signals: Collection[str]) -> None:
    """Save the rest of someone's monitoring before a version goes that has a stray file in it.

    Their other files may be gone. Only an ingest can pool the sums again, so this is a failure.
    """
    files = store.rows_of(layout, commit, "monitoring_files")
    if not (files := [row for row in files if row["signal_id"] not in signals]):
        return
    ids = {row["file_id"] for row in files}
    sums = [r for r in store.rows_of(layout, commit, "background_sums") if r["file_id"] in ids]
    draft = replace(
        commit,
        fingerprint=store.digest(repr(sorted(ids))),
        status="failed",
        reason="a forgotten person's file was taken out. The next file pools the others again.",
        is_transient=True,
        signal_key=None,
        signals=[own for own in commit.signals or () if own not in signals],
        signal_files={k: own for k, own in commit.signal_files.items() if own not in signals},
        file_ids={k: path for k, path in commit.file_ids.items() if k in ids},
    )
    tables = store.encoded(draft, {"monitoring_files": files, "background_sums": sums})
    store.commit_locked(layout, draft, tables, {"kind": "background"})


def _signals(commit: Commit) -> list[str]:
    if commit.signals is not None:
        return commit.signals
    # Earlier releases kept no hash of a bedside file by itself, and kept those of empty files.
    hashes = list(commit.signal_files.values()) if commit.status != "failed" else []
    return hashes or list(filter(None, [commit.signal_key]))


def _claim(commit: Commit, is_shown: bool) -> tuple[bool, bool, bool, bool, str]:
    """Sort a signal's holders, the likeliest owner first.

    Mistakes get mended, so a current version outranks an old one. Then a file's name counts, and
    then who had the signal first.
    """
    is_named = any(is_named_after(path, commit.subject_id) for path in commit.signal_files)
    was_measured = commit.status != "failed" and not commit.duplicate_of
    return (
        not (is_shown and is_named),
        not (is_shown and was_measured),
        not is_named,
        not was_measured,
        commit.ingested_at,
    )
