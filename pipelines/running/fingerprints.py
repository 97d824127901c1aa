"""Hash inputs, reading no file that has not changed."""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from stat import S_ISDIR

from features import ALGORITHM_VERSION
from features.paradigms.model import Paradigm
from pipelines.discovery.sources import Source
from pipelines.reading.companions import files_within
from warehouse.layout import Layout, write_atomically
from warehouse.storage.store import digest

MISSING = "missing"


@cache
def release() -> str:
    return f"evokedb {version('evokedb')}, algorithms {ALGORITHM_VERSION}"


def stamp(path: Path) -> str:
    """Changes whenever the content can have. The change time betrays a restored mtime."""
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
        with suppress(OSError, ValueError):
            return cls(json.loads(layout.state("hashes.json").read_bytes()))
        return cls({})

    def entry(self, path: Path) -> list[str]:
        return self.known.get(_name(path), [MISSING, MISSING])

    def stale(self, paths: Iterable[Path]) -> list[Path]:
        return [path for path in dict.fromkeys(paths) if self.entry(path)[0] != stamp(path)]

    def refresh(self, paths: list[Path]) -> None:
        with ThreadPoolExecutor(4) as pool:
            self.known |= zip(map(_name, paths), pool.map(_hash, paths), strict=True)

    def save(self, layout: Layout) -> None:
        with layout.lock("hashes"):
            merged = Hashes.load(layout).known | self.known
            write_atomically(layout.state("hashes.json"), json.dumps(merged).encode())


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


def settings_id(paradigm: Paradigm) -> str:
    """Hash what shapes the numbers. Defaults are left out, so a new setting changes no id.

    How a lab's files are to be read is left out too: it does not make another analysis.
    """
    settings = paradigm.model_dump_json(
        exclude={"tasks", "task_aliases", "timezone", "channels"}, exclude_defaults=True
    )
    return digest(settings)[:12]


def fingerprint(source: Source, overrides: Path | None, hashes: Hashes) -> str:
    """Tables that many recordings share count by this one's rows, so others' edits leave it be."""
    runs = [
        (
            [hashes.entry(path)[1] for path in run.paths],
            run.acq_time,
            run.session_time,
            "shifted" in run.path.name,
            source.paradigm.channels.under(run.setup).model_dump_json(exclude_defaults=True),
        )
        for run in source.runs
    ]
    inputs = (runs, _log_rows(source), overrides and hashes.entry(overrides)[1], source.problem)
    settings = (settings_id(source.paradigm), source.timezone, source.log_date, source.is_simulated)
    plugins = sorted(plugin.id for plugin in source.plugins)
    return digest(json.dumps([ALGORITHM_VERSION, settings, inputs, repr(source.doubts), plugins]))


def signal_hashes(source: Source, hashes: Hashes) -> list[str]:
    return [
        digest(repr([hashes.entry(path)[1] for path in run.signal_paths])) for run in source.runs
    ]


def signal_key(source: Source, hashes: Hashes) -> str:
    """Equal for the same signals, events, paradigm and variant, under whatever name they come."""
    events = {hashes.entry(run.events)[1] for run in source.runs if run.events}
    starts = sorted({entry.start for rows in source.log_rows for entry in rows})
    return digest(
        json.dumps(
            [
                sorted(set(signal_hashes(source, hashes))),
                sorted(events),
                starts,
                source.paradigm.name,
                *filter(None, [source.variant]),
            ]
        )
    )


def _log_rows(source: Source) -> list[tuple[str, ...]]:
    return sorted({entry[1:] for rows in source.log_rows for entry in rows})
