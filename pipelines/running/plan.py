"""Decide which recordings need work."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from features.signals import Doubt, listing
from pipelines.discovery.sources import Source
from pipelines.running import fingerprints
from pipelines.running.fingerprints import Hashes
from pipelines.running.outcome import Outcome
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.storage import store
from warehouse.storage.store import Commit


@dataclass(frozen=True)
class Job:
    """All that a worker needs. `stamps` let it notice a file that changed after it was hashed."""

    layout: Layout
    source: Source
    draft: Commit
    overrides: Path | None
    stamps: dict[Path, str]
    note: str | None = None
    n_threads: int = 1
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
    overrides = overrides_file(layout, source)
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
        if source.logs
        else dict(zip((str(run.path) for run in source.runs), signals, strict=True)),
        variant=source.variant,
        settings_id=fingerprints.settings_id(source.paradigm),
        plugin_features=[name for plugin in source.plugins for name, _ in plugin.meanings],
    )
    if store.is_forgotten(layout, source.subject_id, draft.signal_key):
        return Outcome.of(source.recording_id, None)
    last = store.latest(layout, source.recording_id)
    try:
        store.check_spelling(last, draft)
    except WarehouseError as error:
        return Outcome(source.recording_id, "failed", str(error))
    if last and _stands(layout, last, draft):
        return Outcome.of(source.recording_id, last, was_computed=False)
    note = (
        _replaced(store.current(store.history(layout, source.recording_id)), draft)
        if last
        else None
    )
    if last and (displaced := _displaced(last, draft)):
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
    return Job(layout, without_repeated_runs(source, signals), draft, overrides, stamps, note)


def without_repeated_runs(source: Source, signal_hashes: list[str]) -> Source:
    firsts = sorted({signal_hashes.index(each) for each in signal_hashes})
    doubts = source.doubts
    if n_copies := len(signal_hashes) - len(firsts):
        finding = f"{n_copies} of {len(signal_hashes)} runs are copies of another, and count once"
        doubts += (Doubt("repeated_runs", finding, "note"),)
    return replace(source, runs=tuple(source.runs[index] for index in firsts), doubts=doubts)


def _stands(layout: Layout, last: Commit, draft: Commit) -> bool:
    if last.fingerprint != draft.fingerprint or last.is_transient:
        return False
    return not last.duplicate_of or store.signal_owner(layout, last.signal_key) == last.duplicate_of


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
