"""Decide which recordings need work."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from features.signals import Finding, listing
from pipelines.discovery.sources import Source
from pipelines.running import fingerprints
from pipelines.running.index import Hashes
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.storage import store
from warehouse.storage.store import Commit


@dataclass(frozen=True)
class Outcome:
    """What became of one recording. `was_computed` is false if it was up to date."""

    recording_id: str
    status: str
    reason: str | None = None
    was_computed: bool = True
    is_transient: bool = False
    note: str | None = None
    fingerprint: str | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, recording_id: str, own: Commit | None, *, was_computed: bool = True) -> "Outcome":
        if own is None:
            return cls(recording_id, "forgotten", "the subject was erased", was_computed=False)
        known = cls(recording_id, own.status, own.reason, was_computed, own.is_transient)
        return replace(known, fingerprint=own.fingerprint)


@dataclass(frozen=True)
class Job:
    """All that a worker needs. `stamps` let it notice a file that changed after it was hashed.

    For monitoring, `ids` are those of each run's file and of its signal.
    """

    layout: Layout
    source: Source
    draft: Commit
    overrides: Path | None
    stamps: dict[Path, str]
    note: str | None = None
    ids: Sequence[tuple[str, str]] = ()
    release: str = field(default_factory=fingerprints.release)

    def naming_a_file(self, reason: str) -> str:
        """Make sure that a reason says which file it is about."""
        paths = self.source.paths
        if not any(path.name in reason for path in paths):
            reason = f"{paths[0].name}: {reason}"
        return reason.encode(errors="replace").decode()


def overrides_file(layout: Layout, source: Source) -> Path | None:
    path = layout.overrides / f"{source.recording_id}.toml"
    return path if path.is_file() else None


def input_paths(layout: Layout, source: Source) -> list[Path]:
    overrides = overrides_file(layout, source)
    return [
        *(path for run in source.runs for path in run.paths),
        *([overrides] if overrides else []),
    ]


def plan(layout: Layout, source: Source, hashes: Hashes) -> Job | Outcome:
    """Return the job to run, or the outcome that already stands. `hashes` must be fresh."""
    if not (allowed := without_forgotten(layout, source, hashes)):
        return Outcome.of(source.recording_id, None)
    source, overrides = allowed, overrides_file(layout, source)
    signals = fingerprints.signal_hashes(source, hashes)
    draft = Commit(
        source.recording_id,
        source.subject_id,
        source.session_id,
        source.task,
        source.paradigm.name,
        fingerprints.fingerprint(source, overrides, hashes),
        signal_key=fingerprints.signal_key(source, hashes),
        # A clinical export's name may hold the patient's own.
        signal_files={}
        if source.events.names_subject
        else dict(zip((str(run.path) for run in source.runs), signals, strict=True)),
        variant=source.variant,
        settings_id=fingerprints.settings_id(source.paradigm),
        plugin_features=[name for plugin in source.plugins for name, _ in plugin.meanings],
        signals=sorted(set(signals) - fingerprints.NO_SIGNAL),
    )
    commits = store.history(layout, source.recording_id)
    last = commits[-1] if commits else None
    try:
        store.check_spelling(last, draft)
    except WarehouseError as error:
        return Outcome(source.recording_id, "failed", str(error))
    source = without_repeated_runs(source, signals)
    ids = monitoring_ids(source, overrides, hashes)
    if last and store.stands(layout, last) and _has_all(last, draft, source, ids):
        return Outcome.of(source.recording_id, last, was_computed=False)
    note = _replaced(store.current(commits), draft) if commits else None
    is_growing = bool(ids) and any(each.file_ids for each in commits)
    if (
        last
        and (source.is_named_by_file or not is_growing)
        and (displaced := _displaced(last, draft))
    ):
        problem = f"{displaced} is already stored under this name, and is not among these files"
        # A file's name is weak evidence of whose it is: two folders' eeg.edf are two people.
        if source.is_named_by_file:
            advice = "Give --subject or --session, or delete the old file to replace it."
            return Outcome(source.recording_id, "failed", f"{source.paths[0]}: {problem}. {advice}")
        note = (
            f"{source.recording_id}: {problem}, which now replace it. If it is another person, "
            "visit or run, ingest it again with the others or under its own --subject or --session."
        )
    stamps = {path: hashes.entry(path)[0] for path in input_paths(layout, source)}
    return Job(layout, source, draft, overrides, stamps, note, ids)


def monitoring_ids(source: Source, overrides: Path | None, hashes: Hashes) -> list[tuple[str, str]]:
    if not source.is_monitoring:
        return []
    files = fingerprints.file_ids(source, overrides, hashes)
    return list(zip(files, fingerprints.signal_hashes(source, hashes), strict=True))


def _has_all(last: Commit, draft: Commit, source: Source, ids: list[tuple[str, str]]) -> bool:
    """Whether the last version was made from these inputs, or from these and further hours."""
    is_among = bool(ids) and all(file_id in last.file_ids for file_id, _ in ids)
    is_plain = not (source.problem or source.findings)
    return last.fingerprint == draft.fingerprint or (is_among and is_plain)


def without_forgotten(layout: Layout, source: Source, hashes: Hashes) -> Source | None:
    """Leave out the runs whose signal is a forgotten person's. None if nothing may be taken."""
    signals = zip(source.runs, fingerprints.signal_hashes(source, hashes), strict=True)
    runs = tuple(run for run, own in signals if not store.is_forgotten(layout, own))
    key = fingerprints.signal_key(source, hashes)
    if not runs or store.is_forgotten(layout, source.subject_id, key):
        return None
    if n_left_out := len(source.runs) - len(runs):
        sentence = f"left out as a forgotten person's: {n_left_out} of {len(source.runs)} files"
        finding = Finding("forgotten_runs", sentence, "note")
        return replace(source, runs=runs, findings=(*source.findings, finding))
    return source


def without_repeated_runs(source: Source, signal_hashes: list[str]) -> Source:
    firsts = sorted({signal_hashes.index(each) for each in signal_hashes})
    findings = source.findings
    if n_copies := len(signal_hashes) - len(firsts):
        are, count = ("is a copy", "counts") if n_copies == 1 else ("are copies", "count")
        sentence = f"{n_copies} of {len(signal_hashes)} runs {are} of another, and {count} once"
        findings += (Finding("repeated_runs", sentence, "note"),)
    return replace(source, runs=tuple(source.runs[index] for index in firsts), findings=findings)


def _replaced(shown: Commit, draft: Commit) -> str | None:
    """Say if the new version will stand for another analysis, and not only for other files."""
    changes = []
    if shown.paradigm != draft.paradigm:
        changes.append(f"the paradigm {draft.paradigm} replaces {shown.paradigm}")
    elif shown.settings_id not in (None, draft.settings_id):
        changes.append(f"other settings of the paradigm {draft.paradigm} replace the stored ones")
    if dropped := [name for name in shown.plugin_features if name not in draft.plugin_features]:
        changes.append(f"the plugin features {listing(dropped)} are dropped (see --plugin)")
    if not changes or shown.status == "failed":
        return None
    return f"{draft.recording_id}: {', and '.join(changes)}. --variant NAME would keep both."


def _displaced(last: Commit, draft: Commit) -> str | None:
    """A file that the last version was made from, which still exists and is now left out."""
    for path, signal in last.signal_files.items() if last.status != "failed" else ():
        is_kept = path in draft.signal_files or signal in draft.signal_files.values()
        if not is_kept and Path(path).exists():
            return path
    return None
