"""Process one recording: read it once and compute every table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from itertools import pairwise
from operator import itemgetter

from threadpoolctl import ThreadpoolController

from features import ALGORITHM_VERSION
from features.errors import RecordingError
from features.extract import Extracted, Measurer, extract
from features.paradigms.model import Overrides
from features.signals import Row, Run, Tables, run_starts_s
from pipelines.discovery.sources import Source
from pipelines.plugins import plugin_tables
from pipelines.reading.runs import open_run
from pipelines.reading.units import check_unit
from pipelines.running.fingerprints import settings_id

_THREADS = ThreadpoolController()
_LONG_PAUSE_S = 300


def process(
    source: Source, overrides: Overrides, measurers: Sequence[Measurer] | None = None
) -> Extracted:
    if source.problem:
        raise RecordingError(source.problem)
    paradigm = source.paradigm
    # With one thread for each matrix product, the bits are the same on every size of machine.
    with _THREADS.limit(limits=1):
        opener = partial(open_run, timezone=source.timezone, paradigm=paradigm)
        placed = source.events.place(source.runs, opener, paradigm)
        runs = [placed.runs[0].noting(*source.findings), *placed.runs[1:]]
        for run in runs:
            check_unit(run)
        extracted = extract(runs, paradigm, overrides, measurers=measurers)
        tables = extracted.tables | plugin_tables(source.plugins, extracted.recording)
    summary = extracted.summary | placed.times
    summary["is_simulated"] = source.is_simulated or any(run.is_simulated for run in runs)
    return replace(extracted, tables=tables | placed.tables, summary=summary)


def earlier_states(source: Source, runs: Sequence[Run], overrides: Overrides) -> list[Tables]:
    """Measure a task as it stood before each long pause between its runs.

    A training row whose time lies in such a pause then does not depend on the runs that followed.
    """
    if source.events.names_subject or not all(run.started for run in runs):
        return []
    timed = sorted(zip(run_starts_s(runs), runs, source.runs, strict=True), key=itemgetter(0))
    # ICA finds other components in other runs, so an override's numbers mean nothing there.
    overrides, states = overrides.model_copy(update={"ica_components": None}), []
    for n_runs, ((lag_s, run, _), (next_s, _, _)) in enumerate(pairwise(timed), 1):
        if next_s - lag_s - run.spans[-1][1] >= _LONG_PAUSE_S:
            files = [own for _, _, own in timed[:n_runs]]
            before = replace(source, runs=tuple(own for own in source.runs if own in files))
            with suppress(RecordingError):
                if not (own := process(before, overrides)).skip_reason:
                    row = provenance(before) | own.summary | {"task": source.task, "status": "ok"}
                    states.append(own.tables | {"recordings": [row]})
    return states


def provenance(source: Source) -> Row:
    # A clinical export's name may hold the patient's own, so only one with the id is kept.
    names = [
        f"*{path.suffix}"
        if source.events.names_subject and source.subject_id.casefold() not in path.name.casefold()
        else path.name
        for path in source.paths
    ]
    return {
        "kind": source.paradigm.kind,
        "settings_id": settings_id(source.paradigm),
        "algorithm_version": ALGORITHM_VERSION,
        "software": _software(),
        "source_files": [name.encode(errors="replace").decode() for name in names],
        "paradigm_json": source.paradigm.model_dump_json(),
        "is_simulated": source.is_simulated,
    }


@cache
def _software() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("evokedb", "numpy", "scipy", "mne"))
