"""Know at a glance that a large folder holds nothing new. A scan takes ten times longer."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pipelines.discovery.sources import Choices, Found
from pipelines.discovery.walk import SKIPPED_FOLDERS
from pipelines.running.fingerprints import release
from pipelines.running.outcome import Outcome
from warehouse.layout import Layout, write_atomically
from warehouse.storage import store

_WORTH_KEEPING = 200


def signature(paths: Sequence[Path], choices: Choices, layout: Layout) -> str:
    """Changes with any file under the folders, the choices, the overrides or who is forgotten."""
    total = hashlib.sha256(repr((release(), choices)).encode(errors="backslashreplace"))
    folders = [*map(str, (*paths, layout.overrides, layout.state("forgotten")))]
    seen = set()
    with suppress(OSError):
        seen.add(_identity(layout.root.stat()))
    for folder in folders:
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in sorted(entries, key=lambda each: each.name):
                try:
                    stat = entry.stat()
                except OSError:
                    stat = entry.stat(follow_symlinks=False)
                if not entry.is_dir():
                    facts = (entry.path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
                    total.update(repr(facts).encode(errors="backslashreplace"))
                elif (
                    entry.name[0] != "."
                    and entry.name not in SKIPPED_FOLDERS
                    and _identity(stat) not in seen
                ):
                    seen.add(_identity(stat))
                    folders.append(entry.path)
    return total.hexdigest()


def _identity(stat: os.stat_result) -> tuple[int, int]:
    return stat.st_dev, stat.st_ino


def covers(paths: Sequence[Path], found: Found) -> bool:
    """Whether the signature sees all that the recordings depend on, sidecars to come included."""
    roots = tuple(f"{os.path.normpath(path.absolute())}{os.sep}" for path in paths)
    is_within_dataset = any(part.startswith("sub-") for root in roots for part in Path(root).parts)
    return (
        all(map(Path.is_dir, paths))
        and not (is_within_dataset or found.has_paradigm_files or found.faults)
        and all(str(path).startswith(roots) for source in found.sources for path in source.paths)
    )


def _file(paths: Sequence[Path], layout: Layout) -> Path:
    return layout.state("surveys") / store.digest(repr([str(p.absolute()) for p in paths]))[:16]


def remember(
    paths: Sequence[Path], layout: Layout, signed: str, outcomes: Sequence[Outcome], n_notes: int
) -> None:
    """Keep the outcomes, if each stands for as long as nothing changes."""
    stored = [each for each in outcomes if each.status != "forgotten"]
    if len(stored) >= _WORTH_KEEPING and all(o.fingerprint and not o.is_transient for o in stored):
        fingerprints = {each.recording_id: each.fingerprint for each in stored}
        with layout.lock("hashes"):
            write_atomically(
                _file(paths, layout), json.dumps([signed, fingerprints, n_notes]).encode()
            )


def recall(
    paths: Sequence[Path], layout: Layout, signed: str
) -> tuple[list[Outcome], list[str]] | None:
    """Return the outcomes and a note, if no file and no stored version has changed."""
    try:
        then, fingerprints, n_notes = json.loads(_file(paths, layout).read_bytes())
    except (OSError, ValueError):
        return None
    if then != signed:
        return None
    outcomes = []
    for name, fingerprint in fingerprints.items():
        last = store.latest(layout, name)
        if not last or last.fingerprint != fingerprint or last.is_transient:
            return None
        if last.duplicate_of and store.signal_owner(layout, last.signal_key) != last.duplicate_of:
            return None
        outcomes.append(Outcome.of(name, last, was_computed=False))
    note = "As before, some files were not taken. `evokedb inspect` says which, and why."
    return outcomes, [note] * bool(n_notes)
