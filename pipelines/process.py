"""Process one recording: read it once and compute every table."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from importlib.metadata import version

from threadpoolctl import ThreadpoolController

from features import ALGORITHM_VERSION
from features.alignment.session import align_session
from features.errors import RecordingError
from features.evidence.audio import audio_rows
from features.extract import MEASURERS, Extracted, Measurer, extract
from features.paradigms.model import Overrides
from features.signals import Row, Run
from pipelines.discovery.sources import Source
from pipelines.plugins import plugin_tables
from pipelines.reading.runs import read_run
from pipelines.reading.stimulus_log import parse_day
from pipelines.running.fingerprints import settings_id

_THREADS = ThreadpoolController()


def process(
    source: Source,
    overrides: Overrides,
    measurers: Sequence[Measurer] = MEASURERS,
    n_threads: int = 1,
) -> Extracted:
    if source.problem:
        raise RecordingError(source.problem)
    # With one thread for each matrix product, the bits are the same on every size of machine.
    with _THREADS.limit(limits=1):
        runs, blocks = _read(source)
        extracted = extract(
            [runs[0].doubting(*source.doubts), *runs[1:]],
            source.paradigm,
            overrides,
            measurers=measurers,
            n_threads=n_threads,
        )
        # Users' code may not be safe in a thread, so it runs apart from the measurers.
        plugged_in = plugin_tables(source.plugins, extracted.recording)
    summary = extracted.summary | _times(runs, blocks, source.log_date)
    summary["is_simulated"] = source.is_simulated or any(run.is_simulated for run in runs)
    return replace(
        extracted,
        tables=extracted.tables
        | plugged_in
        | {"alignment_blocks": blocks, "audio_excerpts": audio_rows(runs, blocks)},
        summary=summary,
    )


def provenance(source: Source) -> Row:
    # A clinical export's name may hold the patient's own; the log's id stands for it.
    names = [
        path.name
        if not source.logs or source.subject_id.casefold() in path.name.casefold()
        else f"*{path.suffix}"
        for path in source.paths
    ]
    return {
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


def _read(source: Source) -> tuple[list[Run], list[Row]]:
    if not source.log_rows:
        return [read_run(files, source.timezone, source.paradigm) for files in source.runs], []
    logs = parse_day(source.log_rows)
    copies, errors = [], []
    for files in source.runs:
        try:
            copies.append(read_run(files, source.timezone, source.paradigm, with_triggers=False))
        except RecordingError as error:
            errors.append(error)
    try:
        session = align_session(copies, logs, source.paradigm.alignment)
    except RecordingError:
        if errors:
            raise errors[0] from None
        raise
    # An unreadable copy does no harm only if the others hold every block.
    if errors and not all(block["is_aligned"] for block in session.blocks):
        raise errors[0]
    return session.runs, session.blocks


def _times(runs: Sequence[Run], blocks: list[Row], log_date: str | None) -> Row:
    starts = [run.started for run in runs if run.started]
    if log_date:
        day = date.fromisoformat(log_date)
        # A header whose date was anonymised must not make the recording seem older than it is.
        if len(starts) < len(runs) or any(abs((start.date() - day).days) > 4 for start in starts):
            return {"recorded_local": datetime.combine(day, time(23, 59, 59))}
    if len(starts) < len(runs):
        return {}
    has_zone = all(start.tzinfo for start in starts)
    starts = [start.astimezone(UTC) if has_zone else start.replace(tzinfo=None) for start in starts]
    later: list[datetime] = [
        starts[block["run"] - 1] + timedelta(seconds=block["start_s"])
        for block in blocks
        if block["is_aligned"]
    ]
    return {
        "recorded_at" if has_zone else "recorded_local": min(starts),
        "last_run_lag_s": (max(starts + later) - min(starts)).total_seconds(),
    }
