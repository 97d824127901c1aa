"""Where a recording's events come from: its markers, an events file, a stimulus log, or nowhere.

Discovery chooses one source for each recording. All later steps ask it, and not which one it is.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from features.alignment.log import BY_SPEECH, ODDBALL, RUN, SITTING_GAP_S, USUAL_PAIRS, Cue
from features.errors import RecordingError
from features.evidence.audio import audio_rows, speech_rows
from features.paradigms.model import Events, Paradigm
from features.signals import Event, Finding, Row, Run, Tables, listing, on_one_clock, run_starts_s
from features.trials.binning import bin_trials, timed_events
from pipelines.reading.contents import check_event_count, is_called
from pipelines.reading.events_file import with_events_file
from pipelines.reading.markers import Wanted, with_events, with_spans
from pipelines.reading.run_files import RunFiles
from pipelines.reading.stimulus_log import Rows, only, parse_day, parse_scripts
from pipelines.reading.times import in_sequence, start_columns
from pipelines.reading.triggers import trigger_markers

if TYPE_CHECKING:
    from features.alignment.session import Session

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
    The `context` adds the rows of the other tasks and sittings that its clock may depend on.
    """

    paths: tuple[Path, ...] = ()
    rows: Rows = ()
    day: str | None = None
    context: Rows = ()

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

    def alone(self, tables: Tables | None = None) -> "EventSource":
        """This source without any context that it can do without, or that `tables` show it did."""
        return self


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
    """One task of one sitting in a stimulus program's logs, found on the audio input."""

    names_subject = True

    def place(self, files: Sequence[RunFiles], open_run: Open, paradigm: Paradigm) -> Placed:
        copies, errors = [], []
        for each in files:
            try:
                copies.append(with_events(run := open_run(each), run.events, Wanted.by(paradigm)))
            except RecordingError as error:
                errors.append(error)
        try:
            session = self.aligned(copies, paradigm)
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
        if paradigm.alignment.speech:
            tables = {"alignment_trials": blocks, "audio_excerpts": speech_rows(runs, blocks)}
        else:
            tables = {"alignment_blocks": blocks, "audio_excerpts": audio_rows(session.audio)}
        findings = _sitting_findings(runs, len(files))
        return Placed([runs[0].noting(*findings), *runs[1:]], times, tables)

    def aligned(self, copies: Sequence[Run], paradigm: Paradigm) -> "Session":
        """Place this source's rows on files that are open."""
        # Discovery does without SciPy.
        from features.alignment.session import align_session
        from features.alignment.spoken import align_speech

        if not paradigm.alignment.speech:
            starts_s = {block.start_s for log in parse_day(self.rows) for block in log.blocks}
            logs = parse_day(self.context or self.rows)
            numbers = {b.number for log in logs for b in log.blocks if b.start_s in starts_s}
            scripts = parse_scripts(self.context)
            return align_session(copies, logs, paradigm.alignment, scripts, numbers)
        scripts = parse_scripts(self.context or self.rows)
        own = {(cue.label, cue.start_s) for cue in self._cues()}
        cues = [cue for each in scripts for cue in each.cues if (cue.label, cue.start_s) in own]
        if not cues:
            raise RecordingError(
                f"its log has no usable row of {paradigm.alignment.speech}. Each needs a "
                "start_time, which the sound driver may not give, and a keep needs its stop."
            )
        session = align_speech(copies, scripts, cues, paradigm)
        placeable = {(cue.label, cue.start_s) for cue in cues}
        n_skipped = max(
            sum(all((c.label, c.start_s) not in placeable for c in e.cues) for e in copy if e.task)
            for copy in self.rows
        )
        sentence = (
            f"{n_skipped} rows of the log have no time, no length or no partner, and were skipped"
        )
        first = session.runs[0].noting(
            *[Finding("skipped_rows", sentence, "note")] * bool(n_skipped)
        )
        return replace(session, runs=[first, *session.runs[1:]])

    def _cues(self) -> list[Cue]:
        return [cue for script in parse_scripts(self.rows) for cue in script.cues]

    def conditions(self, run: Run, paradigm: Paradigm) -> list[str]:
        if not paradigm.alignment.speech:
            return [name for log in parse_day(self.rows) for b in log.blocks for name in b.labels]
        return [
            name
            for cue in self._cues()
            for name in (
                ["keep", "stop"] * (cue.n_pairs or USUAL_PAIRS) if cue.label == RUN else [cue.label]
            )
        ]

    def alone(self, tables: Tables | None = None) -> "EventSource":
        """Tones ask the speech only where they cannot be placed by themselves."""
        methods = {row.get("method") for row in (tables or {}).get("alignment_blocks", [])}
        if BY_SPEECH in methods or all(e.task != ODDBALL for rows in self.rows for e in rows):
            return self
        return replace(self, context=only(self.context, ODDBALL))


def _sitting_findings(runs: Sequence[Run], n_files: int) -> list[Finding]:
    lags_s = zip(runs, run_starts_s(runs), strict=True)
    times_s = sorted(lag_s + event.onset_s for run, lag_s in lags_s for event in run.events)
    findings = []
    if (gap_s := max((b - a for a, b in pairwise(times_s)), default=0)) > SITTING_GAP_S:
        sentence = (
            f"sittings {gap_s / 3600:.1f} h apart were pooled; a session_id for each EDF in "
            "evokedb-manifest.csv keeps them apart"
        )
        findings.append(Finding("pooled_sittings", sentence))
    if n_unused := n_files - len(runs):
        sentence = f"{n_unused} of the {n_files} EDFs add none of the logged trials, and are unused"
        findings.append(Finding("unused_files", sentence, "note"))
    return findings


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
    return start_columns(starts, later)
