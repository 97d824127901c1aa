"""Run jobs and commit their results. `main` takes them from a parent process over a pipe."""

import gc
import os
import pickle
import sys
from dataclasses import replace

from features.cleaning.correction import check_same_components
from features.errors import ParadigmError, RecordingError
from pipelines.paradigm_files import load_overrides
from pipelines.plugins import ON_PLUGIN
from pipelines.process import process, provenance
from pipelines.running.fingerprints import release
from pipelines.running.index import stamp
from pipelines.running.plan import Job, Outcome
from pipelines.running.pool import fail
from warehouse.errors import WarehouseError
from warehouse.storage import store


def run_job(job: Job) -> Outcome:
    """Process and commit one recording. A fault in its files becomes a failed version."""
    if job.release != release():
        reason = f"its worker has {release()}, and not {job.release}. Install the same everywhere."
        return Outcome(job.draft.recording_id, "failed", reason, is_transient=True)
    source, draft, summary = job.source, job.draft, provenance(job.source)
    tables = None
    try:
        owner = store.signal_owner(job.layout, draft.signal_key)
        if owner and owner != draft.recording_id:
            draft = store.as_duplicate(draft, owner)
        else:
            overrides = load_overrides(job.overrides)
            extracted = process(source, overrides)
            if overrides.ica_components:
                seen = store.current_rows(job.layout, draft.recording_id, "cleaning_decisions")
                now = extracted.tables["cleaning_decisions"]
                check_same_components(seen, now, overrides.ica_components)
            tables, summary = extracted.tables, summary | extracted.summary
            if extracted.skip_reason:
                draft = replace(draft, status="skipped", reason=extracted.skip_reason)
    except (RecordingError, ParadigmError, WarehouseError) as error:
        draft = replace(draft, status="failed", reason=job.naming_a_file(str(error)))
    except (OSError, MemoryError) as error:
        return fail(job, f"it could not be read ({error!r})")
    if changed := [path.name for path, before in job.stamps.items() if stamp(path) != before]:
        return fail(job, f"{changed[0]} changed or was unreadable while it was being processed")
    try:
        return Outcome.of(draft.recording_id, store.commit(job.layout, draft, tables, summary))
    except OSError as error:
        return fail(job, f"its results could not be written ({error})")
    except WarehouseError as error:
        return Outcome(draft.recording_id, "failed", str(error))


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
