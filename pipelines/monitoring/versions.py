"""Make the next version of a recording of monitoring from the one that the store has."""

from collections.abc import Sequence
from dataclasses import replace

from features.paradigms.model import Overrides
from pipelines.discovery.sources import Source
from pipelines.monitoring.growth import STORED_TABLES, Earlier, Grown, grow
from pipelines.running.fingerprints import NO_SIGNAL
from warehouse.errors import counted
from warehouse.layout import Layout
from warehouse.storage import store
from warehouse.storage.store import Commit


def next_version(
    layout: Layout,
    source: Source,
    draft: Commit,
    ids: Sequence[tuple[str, str]],
    overrides: Overrides,
) -> tuple[Commit, Grown]:
    """Return the draft with every file that it now stands for, and its tables.

    `ids` are those of each run's file and signal.
    """
    commits = store.history(layout, draft.recording_id)
    last = next((c for c in reversed(commits) if "monitoring_files.parquet" in c.checksums), None)
    grown = grow(source, ids, overrides, _stored(layout, last) if last else Earlier())
    held = {row["file_id"]: row["signal_id"] for row in grown.tables["monitoring_files"]}
    paths = {
        file_id: store.digest(str(run.path))[:16]
        for (file_id, _), run in zip(ids, source.runs, strict=True)
    }
    # A replaced file is remembered, lest it win again, until something else lies at its path.
    known = last.file_ids if last else {}
    file_ids = {k: v for k, v in known.items() if k in held or v not in paths.values()} | paths
    files = (last.signal_files if last else {}) | draft.signal_files
    draft = replace(
        draft,
        file_ids=file_ids if grown.can_grow else {},
        signals=sorted(set(held.values()) - NO_SIGNAL),
        signal_files={path: signal for path, signal in files.items() if signal in held.values()},
    )
    if not last and (n_lost := _n_lost_files(commits, draft)):
        note = (
            f"{draft.recording_id}: an earlier release stored {counted(n_lost, 'other file')}, "
            "and without the sums that new hours are added to. Ingest them again to have them back."
        )
        grown = replace(grown, note=note)
    return draft, grown


def _stored(layout: Layout, commit: Commit) -> Earlier:
    tables = {name: store.rows_of(layout, commit, name) for name in STORED_TABLES}
    (row,) = store.rows_of(layout, commit, "recordings")
    return Earlier(tables, list(commit.file_ids), row["algorithm_version"])


def _n_lost_files(commits: Sequence[Commit], draft: Commit) -> int:
    shown = store.current(commits) if commits else draft
    files = shown.signal_files.items() if shown.status == "ok" else ()
    return sum(
        path not in draft.signal_files and signal not in (draft.signals or ())
        for path, signal in files
    )
