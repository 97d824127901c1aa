"""Process one recording in memory, with the numbers that an ingest would store."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from features.alignment.log import ODDBALL
from features.as_mne import Accepted, accepted
from features.errors import RecordingError
from features.paradigms.model import Overrides
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices, Source
from pipelines.monitoring.growth import Earlier, grow
from pipelines.process import process, provenance
from pipelines.reading.runs import open_run
from pipelines.running.fingerprints import signal_hashes
from pipelines.running.index import Hashes
from pipelines.running.ingest import scan_notes
from pipelines.running.plan import monitoring_ids, without_repeated_runs
from warehouse.schema import IDENTITY, TABLES
from warehouse.storage.arrow import to_arrow


def analyze_one(
    paths: Sequence[Path], choices: Choices, audio_channel: str | None = None
) -> tuple[dict[str, pl.DataFrame], dict[str, Accepted]]:
    """Return its tables, and the accepted trials of each epoch set."""
    found = scan(paths, choices)
    sources = _meant(found.sources, choices)
    if len(sources) != 1:
        names = ", ".join(source.recording_id for source in sources[:5]) or "none"
        notes = [*(each.sentence for each in found.faults), *scan_notes(found, choices)]
        raise RecordingError(
            " ".join([f"Expected one recording in {paths[0]}, found {names}.", *notes])
        )
    (source,) = sources
    if audio_channel:
        alignment = source.paradigm.alignment.model_copy(update={"audio_channel": audio_channel})
        source = replace(
            source, paradigm=source.paradigm.model_copy(update={"alignment": alignment})
        )
    source, trials = with_distinct_runs(source, hashes := Hashes({})), {}
    if source.is_monitoring:
        grown = grow(source, monitoring_ids(source, None, hashes), Overrides(), Earlier())
        found_tables, summary, skip_reason = grown.tables, grown.summary, None
    else:
        own = process(source, Overrides())
        found_tables, summary, skip_reason = own.tables, own.summary, own.skip_reason
        trials = {name: accepted(own.recording, name) for name in own.recording.binned}

    ids = (source.recording_id, source.subject_id, source.session_id, source.paradigm.name)
    identity = {column.name: value for column, value in zip(IDENTITY, ids, strict=True)}
    status = {
        "task": source.task,
        "status": "skipped" if skip_reason else "ok",
        "reason": skip_reason,
    }
    rows = found_tables | {"recordings": [provenance(source) | summary | status]}
    tables = {
        name: pl.DataFrame(to_arrow(rows.get(name, []), table.columns, identity))
        for name, table in TABLES.items()
    }
    return tables, trials


def _meant(sources: list[Source], choices: Choices) -> list[Source]:
    """Of one log's recordings, take the oddball unless a paradigm is named.

    Where sittings share the same EDFs, take those that the audio holds.
    """
    if not all(source.events.names_subject for source in sources):
        return sources
    tones = [source for source in sources if source.task == ODDBALL and not choices.paradigms]
    sources, held = tones or sources, []
    for source in sources if len(sources) > 1 and len({s.runs for s in sources}) == 1 else ():
        opener = partial(open_run, timezone=source.timezone, paradigm=source.paradigm)
        with suppress(RecordingError):
            source.events.place(source.runs, opener, source.paradigm)
            held.append(source)
    return held or sources


def with_distinct_runs(source: Source, hashes: Hashes) -> Source:
    hashes.refresh(hashes.stale(path for run in source.runs for path in run.paths))
    return without_repeated_runs(source, signal_hashes(source, hashes))
