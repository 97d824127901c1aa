"""Process one recording: read it once and compute every table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version

from threadpoolctl import ThreadpoolController

from features import ALGORITHM_VERSION
from features.errors import RecordingError
from features.extract import Extracted, Measurer, extract
from features.paradigms.model import Overrides
from features.signals import Row
from pipelines.discovery.sources import Source
from pipelines.plugins import plugin_tables
from pipelines.reading.runs import open_run
from pipelines.reading.units import check_unit
from pipelines.running.fingerprints import settings_id

_THREADS = ThreadpoolController()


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
