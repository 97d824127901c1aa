"""What discovery finds."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from features.paradigms.model import Paradigm
from features.signals import Finding, listing
from pipelines.plugins import Plugin
from pipelines.reading.event_sources import EventSource
from pipelines.reading.run_files import RunFiles
from warehouse.operating.ledger import Severity, Trouble
from warehouse.storage import store

DEFAULT_SESSION = "01"
NAMES = "<names>"


@dataclass(frozen=True)
class Source:
    """One recording's files. `problem` fails it unread; `awaits` is a file that may yet come.

    `has_session` is False where nothing names a session, so that it got the default one.
    """

    subject_id: str
    session_id: str
    task: str
    paradigm: Paradigm
    runs: tuple[RunFiles, ...]
    events: EventSource
    timezone: str | None = None
    is_named_by_file: bool = False
    has_session: bool = True
    is_simulated: bool = False
    problem: str | None = None
    awaits: str | None = None
    findings: tuple[Finding, ...] = ()
    variant: str | None = None
    plugins: tuple[Plugin, ...] = ()

    @property
    def recording_id(self) -> str:
        return store.recording_id(self.subject_id, self.session_id, self.task, self.variant)

    @property
    def is_monitoring(self) -> bool:
        """Whether its files are measured one by one, and add to those that were stored before."""
        return self.paradigm.kind == "background"

    @property
    def paths(self) -> list[Path]:
        own = [path for run in self.runs for path in run.paths]
        return list(dict.fromkeys([*own, *self.events.paths]))


@dataclass(frozen=True)
class Choices:
    """What the caller settles. With no paradigms, the built-ins claim what they can."""

    paradigms: tuple[Paradigm, ...] = ()
    subject: str | None = None
    session: str | None = None
    timezone: str | None = None
    variant: str | None = None
    plugins: tuple[Plugin, ...] = ()


@dataclass
class Found:
    """`subject_tables` maps a participants.tsv to None, and a sessions.tsv to its subject.

    `patient_files` maps I-CARE's text files to their subjects. `sites` are by subject.
    """

    sources: list[Source] = field(default_factory=list)
    unclaimed: list[RunFiles] = field(default_factory=list)
    subject_tables: dict[Path, str | None] = field(default_factory=dict)
    patient_files: dict[Path, str] = field(default_factory=dict)
    sites: dict[str, str] = field(default_factory=dict)
    troubles: list[Trouble] = field(default_factory=list)
    has_paradigm_files: bool = False
    _advice: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def leave(
        self,
        path: Path,
        code: str,
        severity: Severity,
        sentence: str,
        advice: str | None = None,
        name: str = "",
        subject_id: str | None = None,
        about: str | None = None,
    ) -> None:
        """Note a file that is not taken.

        The ledger keeps the `sentence`, so it must not quote a name that may be the patient's own.
        The `advice` is only printed, once, with each file's `name` in the place of `NAMES`.
        """
        in_path = re.findall(r"(?:^|[/\\])sub-([^_./\\]+)", str(path))
        subject_id = subject_id or (in_path[-1] if in_path else None)
        self.troubles.append(Trouble.of_file(path, code, severity, sentence, subject_id, about))
        if advice:
            self._advice[advice].append(name)

    @property
    def notes(self) -> list[str]:
        return [text.replace(NAMES, listing(names)) for text, names in self._advice.items()]

    @property
    def faults(self) -> list[Trouble]:
        """A fault that holds up many files is given once."""
        faults = (each for each in self.troubles if each.severity == "fail")
        return list({each.sentence: each for each in faults}.values())
