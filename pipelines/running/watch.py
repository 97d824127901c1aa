"""Tell, from file times alone, which recordings of a watched folder are ready for work."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pipelines.discovery.sources import Found, Source, Waiting
from pipelines.reading.companions import files_within
from pipelines.running.fingerprints import Hashes, fingerprint, stamp
from pipelines.running.plan import Job, input_paths, plan
from warehouse.layout import Layout
from warehouse.operating import health
from warehouse.operating.health import Held
from warehouse.storage import store


def has_settled(source: Source, settle_s: float) -> bool:
    """Whether no file has changed lately.

    Copying can keep an old mtime, but not an old ctime. On Windows, ctime is the file's creation.
    """
    changed, now = 0.0, time.time()
    for path in source.paths:
        with suppress(OSError):
            for stat in (each.stat() for each in (path, *files_within(path))):
                changed = max(changed, stat.st_ctime, stat.st_mtime * (stat.st_mtime <= now + 1))
    return max(now - changed, 0) >= settle_s


def note_held(
    layout: Layout, paths: Sequence[Path], found: Found, more: Sequence[Waiting] = ()
) -> None:
    """Tell `evokedb status` what these folders hold that cannot be taken."""
    roots = [Path(os.path.normpath(path.expanduser().absolute())) for path in paths]
    manifests = [
        Waiting(path, f"{path}: {why}", is_fault=True) for path, why in found.faults.items()
    ]
    entries = [
        Held(
            str(each.path.parent), each.what, _written_s(each.path), each.subject_id, each.is_fault
        )
        for each in (*found.waiting, *more, *manifests)
    ]
    paired = (
        *(f"the log of {s.subject_id} for {s.log_date} " for s in found.sources if s.logs),
        *(f"{run.events.name} " for s in found.sources for run in s.runs if run.events),
    )

    def is_outdated(each: Held) -> bool:
        is_scanned = any(Path(each.folder).is_relative_to(root) for root in roots)
        return is_scanned or each.what.startswith(paired)

    health.update_held(layout, is_outdated, entries)


def _written_s(path: Path) -> float:
    with suppress(OSError):
        return path.lstat().st_mtime
    return time.time()


def pending(sources: Sequence[Source], layout: Layout, settle_s: float) -> dict[str, str | None]:
    """Map each complete recording that may need work to a name for its files' state.

    That is None until they have settled.
    """
    hashes = Hashes.load(layout)
    states: dict[str, str | None] = {}
    for source in sources:
        paths = input_paths(layout, source)
        if source.awaits or store.is_forgotten(layout, source.subject_id):
            continue
        if hashes.stale(paths) or isinstance(plan(layout, source, hashes), Job):
            state = repr(([stamp(path) for path in paths], fingerprint(source, None, Hashes({}))))
            is_ready = has_settled(source, settle_s) and not _awaits_fdt(source)
            states[source.recording_id] = store.digest(state)[:16] if is_ready else None
    return states


def _awaits_fdt(source: Source) -> bool:
    """A .set with no .fdt beside it is complete only if it holds the samples itself."""
    for run in source.runs:
        # One that holds them is large, and slow to look into.
        if (
            run.path.suffix.lower() == ".set"
            and not run.companions
            and run.path.stat().st_size < 5e6
        ):
            from pymatreader import read_mat

            with suppress(Exception):  # processing reports a damaged file properly
                fields = read_mat(run.path, variable_names=["EEG", "data"])
                if isinstance(fields.get("EEG", fields)["data"], str):
                    return True
    return False
