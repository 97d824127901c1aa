"""Run jobs and commit their results. `main` takes them from a parent process over a pipe."""

import gc
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

from features.cleaning.correction import check_same_components
from features.errors import ParadigmError, RecordingError
from features.paradigms.model import Overrides
from features.signals import Row, Tables
from pipelines.monitoring.growth import STORED_TABLES, Earlier, grow
from pipelines.paradigm_files import load_overrides
from pipelines.plugins import ON_PLUGIN
from pipelines.process import earlier_states, process, provenance
from pipelines.running.fingerprints import NO_SIGNAL, release
from pipelines.running.index import stamp
from pipelines.running.plan import Job, Outcome
from pipelines.running.pool import fail
from warehouse.errors import WarehouseError, counted
from warehouse.storage import store


@dataclass(frozen=True)
class _Made:
    """All that one version stores, and a `note` for whoever ingests."""

    draft: store.Commit
    tables: Tables = field(default_factory=dict)
    summary: Row = field(default_factory=dict)
    states: Sequence[Tables] = ()
    note: str | None = None


def run_job(job: Job) -> Outcome:
    """Process and commit one recording. A fault in its files becomes a failed version."""
    if job.release != release():
        reason = f"its worker has {release()}, and not {job.release}. Install the same everywhere."
        return Outcome(job.draft.recording_id, "failed", reason, is_transient=True)
    # Two ingests must not both add an hour to the same version.
    name = f"growing/{store.digest(job.draft.recording_id)[:16]}"
    with job.layout.lock(name) if job.source.is_monitoring else nullcontext():
        return _compute_and_commit(job)


def _compute_and_commit(job: Job) -> Outcome:
    draft, summary = job.draft, provenance(job.source)
    try:
        owner = store.signal_owner(job.layout, draft.signal_key)
        if owner and owner != draft.recording_id:
            # A skipped version would hide all the hours that monitoring already has.
            has_grown = any(c.file_ids for c in store.history(job.layout, draft.recording_id))
            copy = store.as_duplicate(draft, owner)
            made = _Made(replace(copy, status="failed") if has_grown else copy)
        else:
            compute = _grown if job.source.is_monitoring else _processed
            made = compute(job, load_overrides(job.overrides))
    except (RecordingError, ParadigmError, WarehouseError) as error:
        made = _Made(replace(draft, status="failed", reason=job.naming_a_file(str(error))))
    except (OSError, MemoryError) as error:
        return fail(job, f"it could not be read ({error!r})")
    if changed := [path.name for path, before in job.stamps.items() if stamp(path) != before]:
        return fail(job, f"{changed[0]} changed or was unreadable while it was being processed")
    try:
        own = store.commit(job.layout, made.draft, made.tables, summary | made.summary, made.states)
        return replace(Outcome.of(draft.recording_id, own), note=made.note)
    except OSError as error:
        return fail(job, f"its results could not be written ({error})")
    except WarehouseError as error:
        return Outcome(draft.recording_id, "failed", str(error))


def _processed(job: Job, overrides: Overrides) -> _Made:
    draft, extracted = job.draft, process(job.source, overrides)
    if overrides.ica_components:
        seen = store.current_rows(job.layout, draft.recording_id, "cleaning_decisions")
        now = extracted.tables["cleaning_decisions"]
        check_same_components(seen, now, overrides.ica_components)
    if extracted.skip_reason:
        draft = replace(draft, status="skipped", reason=extracted.skip_reason)
    states = earlier_states(job.source, extracted.recording.runs, overrides)
    summary = extracted.summary | {"n_earlier_states": len(states)}
    return _Made(draft, extracted.tables, summary, states)


def _grown(job: Job, overrides: Overrides) -> _Made:
    layout, source, draft = job.layout, job.source, job.draft
    commits = store.history(layout, draft.recording_id)
    last = next((c for c in reversed(commits) if "monitoring_files.parquet" in c.checksums), None)
    earlier = Earlier()
    if last:
        tables = {name: store.rows_of(layout, last, name) for name in STORED_TABLES}
        (row,) = store.rows_of(layout, last, "recordings")
        earlier = Earlier(tables, list(last.file_ids), row["algorithm_version"])
    grown = grow(source, job.ids, overrides, earlier)
    held = {row["file_id"]: row["signal_id"] for row in grown.tables["monitoring_files"]}
    paths = {
        own[0]: store.digest(str(r.path))[:16] for own, r in zip(job.ids, source.runs, strict=True)
    }
    # A replaced file is remembered, lest it win again, until something else lies at its path.
    known = last.file_ids if last else {}
    file_ids = {k: v for k, v in known.items() if k in held or v not in paths.values()} | paths
    files = (last.signal_files if last else {}) | draft.signal_files
    draft = replace(
        draft,
        file_ids=file_ids if grown.can_grow else {},
        signals=sorted(set(held.values()) - NO_SIGNAL),
        signal_files={path: own for path, own in files.items() if own in held.values()},
    )
    note = grown.note
    if not last and (lost := _lost_files(commits, draft)):
        note = (
            f"{draft.recording_id}: an earlier release stored {counted(lost, 'other file')}, "
            "and without the sums that new hours are added to. "
            "Ingest them again to have them back."
        )
    return _Made(draft, grown.tables, grown.summary, note=note)


def _lost_files(commits: Sequence[store.Commit], draft: store.Commit) -> int:
    shown = store.current(commits) if commits else draft
    files = shown.signal_files.items() if shown.status == "ok" else ()
    return sum(p not in draft.signal_files and own not in (draft.signals or ()) for p, own in files)


def main() -> None:
    gc.freeze()
    gc.enable()
    # Libraries print; only results may travel down the pipe.
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(message: Outcome | str) -> None:
        try:
            pickle.dump(message, results)
            results.flush()
        except BrokenPipeError:
            os._exit(1)

    ON_PLUGIN.set(send)
    while True:
        try:
            job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        try:
            outcome = run_job(job)
        except Exception as error:  # one recording's surprise must not end the batch
            outcome = fail(
                job, f"evokedb met an error of its own ({error!r:.300}); please report it"
            )
        send(outcome)
