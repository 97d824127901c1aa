"""Where a recording's events come from: its markers, an events file, a stimulus log, or nowhere.

Discovery chooses one source for each recording. All later steps ask it, and not which one it is.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import ClassVar

from features.errors import RecordingError
from features.evidence.audio import audio_rows
from features.paradigms.model import Events, Paradigm
from features.signals import Event, Row, Run, Tables, listing, on_one_clock
from features.trials.binning import bin_trials, timed_events
from pipelines.reading.contents import check_event_count, is_called
from pipelines.reading.events_file import with_events_file
from pipelines.reading.markers import Wanted, with_events, with_spans
from pipelines.reading.run_files import RunFiles
from pipelines.reading.stimulus_log import Entry, parse_day
from pipelines.reading.times import in_sequence
from pipelines.reading.triggers import trigger_markers

Open = Callable[[RunFiles], Run]
_MAX_DAYS_FROM_LOG = 4


@dataclass(frozen=True)
class Placed:
    """Runs with their events. `times` are columns of `recordings`, and `tables` are evidence."""

    runs: list[Run]
    times: Row
    tables: Tables = field(default_factory=dict)


@dataclass(frozen=True)
class EventSource:
    """The markers and trigger channels of the signal file. The other sources build on this one.

    `paths` are files that many recordings share, of which the `rows` dated `day` are this one's.
    """

    paths: tuple[Path, ...] = ()
    rows: tuple[tuple[Entry, ...], ...] = ()
    day: str | None = None

    # Whether the source says whose recording it is, so that the signal files' names do not count.
    names_subject: ClassVar[bool] = False

    def with_events(self, run: Run, files: RunFiles, paradigm: Paradigm | None) -> Run:
        settings, wanted = paradigm.events if paradigm else Events(), Wanted.by(paradigm)
        markers, findings = trigger_markers(run, settings.channel, settings.mask)
        run, pulses = with_spans(run.noting(*findings), markers, wanted)
        events = [*pulses, *run.events]
        if settings.channel:
            events = _from_channel(run, events, settings.channel)
        run = with_events(run, events, wanted)
        check_event_count(run.name, len(run.events))
        return run

    def place(self, files: Sequence[RunFiles], open_run: Open, paradigm: Paradigm) -> Placed:
        runs = in_sequence([self.with_events(open_run(each), each, paradigm) for each in files])
        return Placed(runs, _times(runs))

    def conditions(self, run: Run, paradigm: Paradigm) -> list[str]:
        """The condition of each trial, as far as that is known without processing."""
        trials = bin_trials([timed_events(run, paradigm)], paradigm.epoch_set(), paradigm)
        return [trial.condition for trial in trials]

    def awaited(self, files: RunFiles) -> str | None:
        """What a BIDS run still lacks."""
        return None if files.events else "its events.tsv"


class EventsFile(EventSource):
    """An events.tsv beside each run. A run that has none falls back on its markers."""

    def with_events(self, run: Run, files: RunFiles, paradigm: Paradigm | None) -> Run:
        # The onsets of an events.tsv cannot refer to epochs laid end to end.
        if not files.events or run.epoch_ms or (paradigm and paradigm.events.channel):
            return super().with_events(run, files, paradigm)
        run = with_events_file(run, files.events, paradigm)
        check_event_count(run.name, len(run.events))
        return run


class NoEvents(EventSource):
    """For a background, where only the breaks and the stretches marked bad matter."""

    def with_events(self, run: Run, files: RunFiles, paradigm: Paradigm | None) -> Run:
        if not any(channel.kind in ("scalp", "bipolar") for channel in run.channels):
            raise RecordingError(
                f"{run.name} has no EEG channel ({listing(each.label for each in run.channels)}). "
                "Expected sites such as Pz or pairs such as F7-T7: type them under [channels]."
            )
        with suppress(RecordingError):
            if files.events and not run.epoch_ms:
                run = replace(with_events_file(run, files.events), findings=run.findings)
        return replace(run, events=[])

    def conditions(self, run: Run, paradigm: Paradigm) -> list[str]:
        return []

    def awaited(self, files: RunFiles) -> str | None:
        return None


class StimulusLog(EventSource):
    """One day of a stimulus program's logs, whose tones are found on the audio input."""

    names_subject = True

    def place(self, files: Sequence[RunFiles], open_run: Open, paradigm: Paradigm) -> Placed:
        from features.alignment.session import align_session  # discovery does without SciPy

        logs, copies, errors = parse_day(self.rows), [], []
        for each in files:
            try:
                copies.append(with_events(run := open_run(each), run.events, Wanted.by(paradigm)))
            except RecordingError as error:
                errors.append(error)
        try:
            session = align_session(copies, logs, paradigm.alignment)
        except RecordingError as error:
            raise (errors or [error])[0] from None
        # An unreadable copy does no harm only if the others hold every block.
        if errors and not all(block["is_aligned"] for block in session.blocks):
            raise errors[0]
        runs, blocks, day = session.runs, session.blocks, date.fromisoformat(str(self.day))
        times = _times(runs, [(b["run"] - 1, b["start_s"]) for b in blocks if b["is_aligned"]])
        # A header whose date was anonymised must not make the recording seem older than it is.
        if any(
            not r.started or abs((r.started.date() - day).days) > _MAX_DAYS_FROM_LOG for r in runs
        ):
            times = {"recorded_local": datetime.combine(day, time(23, 59, 59))}
        tables = {"alignment_blocks": blocks, "audio_excerpts": audio_rows(session.audio)}
        return Placed(runs, times, tables)

    def conditions(self, run: Run, paradigm: Paradigm) -> list[str]:
        return [name for log in parse_day(self.rows) for b in log.blocks for name in b.labels]


def source_for(files: Sequence[RunFiles], paradigm: Paradigm | None) -> EventSource:
    """Choose the source of runs that come with no log."""
    if paradigm and not paradigm.conditions:
        return NoEvents()
    return EventsFile() if any(each.events for each in files) else EventSource()


def _from_channel(run: Run, events: list[Event], name: str) -> list[Event]:
    """Keep one source: a trigger channel, a marker stream or the annotations."""
    labels = [name, *(each.label for each in run.channels if is_called(each, name))]
    own = [
        e for e in events if any(f" {e.source}".lower().endswith(f" {x}".lower()) for x in labels)
    ]
    if not own:
        sources = listing(dict.fromkeys(event.source for event in events)) or "no source"
        raise RecordingError(
            f'events.channel is "{name}", but {run.name} has no events there. It has them in '
            f"{sources}, and its channels are {listing(each.label for each in run.channels)}."
        )
    return own


def _times(runs: Sequence[Run], blocks: Sequence[tuple[int, float]] = ()) -> Row:
    """`blocks` give the run in which each block starts, and the time there."""
    starts = on_one_clock([run.started for run in runs if run.started])
    if len(starts) < len(runs):
        return {}
    later = [starts[index] + timedelta(seconds=start_s) for index, start_s in blocks]
    return {
        "recorded_at" if starts[0].tzinfo else "recorded_local": min(starts),
        "last_run_lag_s": (max(starts + later) - min(starts)).total_seconds(),
    }
