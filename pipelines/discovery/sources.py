"""What discovery finds."""

from dataclasses import dataclass, field
from pathlib import Path

from features.paradigms.model import Channels, Paradigm
from features.signals import Doubt
from pipelines.plugins import Plugin
from pipelines.reading.formats import format_of
from pipelines.reading.stimulus_log import Entry
from warehouse.storage import store

DEFAULT_SESSION = "01"


@dataclass(frozen=True)
class RunFiles:
    """One signal file and all that describes it. `setup` comes from a manifest."""

    path: Path
    companions: tuple[Path, ...] = ()
    events: Path | None = None
    channels: Path | None = None
    descriptions: tuple[Path, ...] = ()
    acq_time: str | None = None
    session_time: str | None = None
    electrodes: Path | None = None
    coordinates: Path | None = None
    setup: Channels = field(default_factory=Channels, hash=False)

    @property
    def paths(self) -> list[Path]:
        listed = (self.path, *self.companions, self.events, self.channels, *self.descriptions)
        return [path for path in (*listed, self.electrodes, self.coordinates) if path]

    @property
    def signal_paths(self) -> list[Path]:
        """The files whose bytes stay the same when the recording is renamed."""
        has_header_apart = self.companions and (own := format_of(self.path)) and own.is_header
        return [self.companions[0] if has_header_apart else self.path]


@dataclass(frozen=True)
class Source:
    """One recording's files. `problem` fails it unread; `awaits` is a file that may yet come."""

    subject_id: str
    session_id: str
    task: str
    paradigm: Paradigm
    runs: tuple[RunFiles, ...]
    logs: tuple[Path, ...] = ()
    log_rows: tuple[tuple[Entry, ...], ...] = ()
    log_date: str | None = None
    timezone: str | None = None
    is_named_by_file: bool = False
    is_simulated: bool = False
    problem: str | None = None
    awaits: str | None = None
    doubts: tuple[Doubt, ...] = ()
    variant: str | None = None
    plugins: tuple[Plugin, ...] = ()

    @property
    def recording_id(self) -> str:
        return store.recording_id(self.subject_id, self.session_id, self.task, self.variant)

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys([*(path for run in self.runs for path in run.paths), *self.logs]))


@dataclass(frozen=True)
class Choices:
    """What the caller settles. With no paradigms, the built-ins claim what they can."""

    paradigms: tuple[Paradigm, ...] = ()
    subject: str | None = None
    session: str | None = None
    timezone: str | None = None
    variant: str | None = None
    plugins: tuple[Plugin, ...] = ()


@dataclass(frozen=True)
class Waiting:
    """A file that cannot be taken until something else comes or, if `is_fault`, is mended."""

    path: Path
    what: str
    subject_id: str | None = None
    is_fault: bool = False


@dataclass
class Found:
    """`subject_tables` maps a participants.tsv to None, and a sessions.tsv to its subject.

    `faults` maps each manifest that cannot be read to the reason.
    """

    sources: list[Source] = field(default_factory=list)
    unclaimed: list[RunFiles] = field(default_factory=list)
    subject_tables: dict[Path, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    waiting: list[Waiting] = field(default_factory=list)
    faults: dict[Path, str] = field(default_factory=dict)
    has_paradigm_files: bool = False
