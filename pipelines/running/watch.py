"""Tell, from file times alone, which recordings of a watched folder are ready for work."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pipelines.discovery.sources import Source
from pipelines.reading.companions import files_within
from pipelines.running.fingerprints import fingerprint
from pipelines.running.index import Hashes, stamp
from pipelines.running.plan import Job, input_paths, plan
from warehouse.layout import Layout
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


def settled_part(source: Source, settle_s: float) -> Source:
    """Monitoring does not wait for the hour that is being written, if it has any other."""
    if not source.is_monitoring:
        return source
    runs = tuple(
        run
        for run in source.runs
        if all(map(Path.exists, run.paths)) and has_settled(replace(source, runs=(run,)), settle_s)
    )
    return replace(source, runs=runs, awaits=None) if runs else source


def pending(sources: Sequence[Source], layout: Layout, settle_s: float) -> dict[str, str | None]:
    """Map each complete recording that may need work to a name for its files' state.

    That is None until they have settled.
    """
    hashes = Hashes.load(layout)
    states: dict[str, str | None] = {}
    for source in (settled_part(each, settle_s) for each in sources):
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
