"""The index of files: a hash for each file, and a signature for each part of a folder.

Both go by the files' sizes and times, so a file that has not changed is never opened.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISDIR

from pipelines.discovery.manifest import MANIFEST_NAME, manifests_above
from pipelines.discovery.walk import SKIPPED_FOLDERS
from pipelines.reading.companions import files_within
from warehouse.layout import Layout, read_json, write_json
from warehouse.storage.store import digest

MISSING = "missing"
# The part of a folder that is no BIDS subject's own.
COMMON = ""


def stamp(path: Path) -> str:
    """Changes whenever the content can have changed, even if the old mtime was put back."""
    try:
        stat = path.stat()
        if S_ISDIR(stat.st_mode):
            return digest(repr([(file.name, stamp(file)) for file in files_within(path)]))
    except OSError:
        return MISSING
    return f"{stat.st_size}/{stat.st_mtime_ns}/{stat.st_ctime_ns}/{stat.st_ino}"


@dataclass
class Hashes:
    """Each file's stamp and SHA-256, kept under a hash of its path so that no name is stored."""

    known: dict[str, list[str]]

    @classmethod
    def load(cls, layout: Layout) -> "Hashes":
        return cls(read_json(layout.state("hashes.json"), {}))

    def entry(self, path: Path) -> list[str]:
        return self.known.get(_name(path), [MISSING, MISSING])

    def stale(self, paths: Iterable[Path]) -> list[Path]:
        return [path for path in dict.fromkeys(paths) if self.entry(path)[0] != stamp(path)]

    def refresh(self, paths: list[Path]) -> None:
        with ThreadPoolExecutor(4) as pool:
            self.known |= zip(map(_name, paths), pool.map(_hash, paths), strict=True)

    def save(self, layout: Layout) -> None:
        with layout.lock("hashes"):
            write_json(layout.state("hashes.json"), Hashes.load(layout).known | self.known)


def _name(path: Path) -> str:
    return digest(str(path))[:24]


def _hash(path: Path) -> list[str]:
    before = stamp(path)
    try:
        if path.is_dir():
            parts = [_hash(file)[1] for file in files_within(path)]
            return [MISSING, MISSING] if MISSING in parts else [before, digest(repr(parts))]
        with path.open("rb") as file:
            return [before, hashlib.file_digest(file, "sha256").hexdigest()]
    except OSError:
        return [MISSING, MISSING]


def signatures(paths: Sequence[Path], context: str, layout: Layout) -> dict[str, str]:
    """Map each part of the folders to a hash of the `context` and of all that a scan of it reads.

    A BIDS subject's folder, such as sub-01, is a part, with the sidecars that it inherits. Other
    files may pair with any file, so they are one part, whose signature covers everything.
    """
    seen: set[tuple[int, int]] = set()
    everywhere = [context, stamp(layout.overrides), stamp(layout.state("forgotten"))]
    # A missing folder lists the same as an empty one, so record whether each exists.
    everywhere += [str(path.is_dir()) for path in paths]
    everywhere += [stamp(manifest) for path in paths for manifest in manifests_above(path)]
    files: dict[str, list[str]] = defaultdict(list)
    in_common = set()
    with suppress(OSError):
        seen.add((layout.root.stat().st_dev, layout.root.stat().st_ino))
    for folder in (folders := list(map(str, paths))):
        stamps, inner = _listing(folder, seen)
        files[COMMON] += stamps.values()
        everywhere += [stamps[MANIFEST_NAME]] if MANIFEST_NAME in stamps else []
        sidecars = digest(repr([v for k, v in stamps.items() if _may_be_inherited(k)]))
        for entry in inner:
            own = dict(_stamps_below(entry.path, set())) if entry.name[:4] == "sub-" else {}
            if own and all(_is_own(name, entry.name) for name in own.values()):
                files[entry.name] += [sidecars, *own]
            else:
                folders.append(entry.path)
                in_common.add(entry.name)
    shared = digest(repr(everywhere))
    signed = {part: digest("".join([shared, *own]))[:24] for part, own in files.items()}
    parts = {part: own for part, own in signed.items() if part not in in_common}
    return parts | {COMMON: digest(repr(signed))[:24]}


def _is_own(name: str, subject_folder: str) -> bool:
    """A CSV file may be a stimulus log, which can pair with an EDF anywhere."""
    return name.startswith(f"{subject_folder}_") and not name.lower().endswith(".csv")


def _may_be_inherited(name: str) -> bool:
    return name.endswith((".tsv", ".json")) and not name.startswith("participants.")


def _stamps_below(folder: str, seen: set[tuple[int, int]]) -> Iterator[tuple[str, str]]:
    stamps, inner = _listing(folder, seen)
    yield from ((own, name) for name, own in stamps.items())
    for entry in inner:
        yield from _stamps_below(entry.path, seen)


def _listing(
    folder: str, seen: set[tuple[int, int]]
) -> tuple[dict[str, str], list[os.DirEntry[str]]]:
    """Return the stamps of a folder's files by name, and the folders that a scan would enter."""
    stamps, inner = {}, []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in sorted((e for e in entries if e.name[0] != "."), key=lambda e: e.name):
            try:
                stat = entry.stat()
            except OSError:  # a link that leads nowhere
                stat = entry.stat(follow_symlinks=False)
            if not S_ISDIR(stat.st_mode):
                stamps[entry.name] = (
                    f"{entry.path}/{stat.st_size}/{stat.st_mtime_ns}/{stat.st_ctime_ns}"
                )
            elif entry.name not in SKIPPED_FOLDERS and (stat.st_dev, stat.st_ino) not in seen:
                seen.add((stat.st_dev, stat.st_ino))
                inner.append(entry)
    return stamps, inner
