"""Tell, from file times alone, which recordings of a watched folder are ready for work."""

import time
from collections.abc import Sequence
from contextlib import suppress

from pipelines.discovery.sources import Source
from pipelines.reading.companions import files_within
from pipelines.running.fingerprints import Hashes, fingerprint, stamp
from pipelines.running.plan import Job, input_paths, plan
from warehouse import store
from warehouse.layout import Layout


def has_settled(source: Source, settle_s: float) -> bool:
    """Whether no file has changed lately. Copying can keep an old mtime, but not an old ctime."""
    changed = 0.0
    for path in source.paths:
        with suppress(OSError):
            changed = max(changed, *(each.stat().st_ctime for each in (path, *files_within(path))))
    return time.time() - changed >= settle_s


def pending(sources: Sequence[Source], layout: Layout, settle_s: float) -> dict[str, str]:
    """Map each complete, settled recording that may need work to a name for its files' state."""
    hashes, states = Hashes.load(layout), {}
    for source in sources:
        paths = input_paths(layout, source)
        if source.awaits or store.is_forgotten(layout, source.subject_id):
            continue
        is_due = hashes.stale(paths) or isinstance(plan(layout, source, hashes), Job)
        if is_due and has_settled(source, settle_s) and not _awaits_fdt(source):
            stamps = [stamp(path) for path in paths]
            states[source.recording_id] = store.digest(
                repr((stamps, fingerprint(source, None, Hashes({}))))
            )[:16]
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
