"""Read one file, with its sidecars, as a run."""

from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

from features.errors import RecordingError
from features.signals import Run
from pipelines.discovery.sources import RunFiles
from pipelines.reading import sidecars
from pipelines.reading.edf import read_edf
from pipelines.reading.markers import MAX_EVENTS, with_trigger_events


def read_run(files: RunFiles, timezone: str | None = None, *, with_triggers: bool = True) -> Run:
    rows = sidecars.channel_rows(files.channels)
    if files.path.suffix.lower() in (".edf", ".bdf"):
        run = read_edf(files.path, sidecars.declared_by(rows))
    else:
        from pipelines.reading.with_mne import read_with_mne

        run = read_with_mne(files.path, sidecars.declared_by(rows))
    run = sidecars.with_channel_rows(run, rows)
    if files.events:
        run = sidecars.with_events_file(run, files.events)
    elif with_triggers:
        run = with_trigger_events(run)
    if len(run.events) > MAX_EVENTS:
        raise RecordingError(
            f"{run.name} has {len(run.events):,} events; the limit is {MAX_EVENTS:,}."
        )

    started = run.started
    if files.acq_time:
        started = sidecars.acquired_at(files.acq_time, f"the acq_time of {run.name}")
    elif files.session_time:
        visit = sidecars.acquired_at(files.session_time, f"the session's acq_time for {run.name}")
        # A session may hold a task from months later, and then only the header knows.
        if not (visit and started and started.date() > visit.date() + timedelta(days=1)):
            started = visit
    if started and started.tzinfo is None and timezone:
        # In the hour that a change of clocks repeats, the later reading cannot leak.
        started = started.replace(tzinfo=ZoneInfo(timezone), fold=1)
    return replace(run, started=started)
