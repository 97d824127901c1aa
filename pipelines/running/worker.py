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
from pipelines.monitoring.versions import next_version
from pipelines.paradigm_files import load_overrides
from pipelines.plugins import ON_PLUGIN
from pipelines.process import earlier_states, process, provenance
from pipelines.running.fingerprints import release
from pipelines.running.index import stamp
from pipelines.running.plan import Job, Outcome
from pipelines.running.pool import fail
from warehouse.errors import WarehouseError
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
    if job.fingerprint_alone and job.source.events.alone(extracted.tables) != job.source.events:
        draft = replace(draft, fingerprint=job.fingerprint_alone)
    states = earlier_states(job.source, extracted.recording.runs, overrides)
    summary = extracted.summary | {"n_earlier_states": len(states)}
    return _Made(draft, extracted.tables, summary, states)


def _grown(job: Job, overrides: Overrides) -> _Made:
    draft, grown = next_version(job.layout, job.source, job.draft, job.ids, overrides)
    return _Made(draft, grown.tables, grown.summary, note=grown.note)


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
