"""Walk the given paths and group their files into recordings."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from features.paradigms.model import Paradigm
from features.paradigms.resolve import builtin, builtin_names
from features.signals import Finding, listing
from pipelines.discovery import bedside, bids, icare, sites
from pipelines.discovery.manifest import (
    MANIFEST_NAME,
    Listed,
    Row,
    list_files,
    owner,
    read_manifests,
)
from pipelines.discovery.sources import DEFAULT_SESSION, NAMES, Choices, Found, Source
from pipelines.discovery.walk import Walked, bare_stem, walk
from pipelines.reading.companions import is_unfetched
from pipelines.reading.edf_header import is_stub
from pipelines.reading.event_sources import source_for
from pipelines.reading.run_files import RunFiles
from warehouse.errors import WarehouseError
from warehouse.operating.ledger import Trouble

_COPY_ENTITIES = ("desc", "proc")
# These tell apart files of the same trials, such as two amplifiers' or two rates.
_VERSION_ENTITIES = ("acq", "recording", "rec")


def absolute(paths: Iterable[Path]) -> list[Path]:
    return [Path(os.path.normpath(path.expanduser().absolute())) for path in paths]


def scan(
    paths: Sequence[Path], choices: Choices, skipped: Mapping[str, bool] | None = None
) -> Found:
    """`skipped` names subjects' folders that are not entered, with whether each has recordings."""
    paths, found = absolute(paths), Found()
    walked = walk(paths, found, skipped or {})
    for path in walked.lone_events:
        if claim(names_in(path, ())[2], choices.paradigms):
            what, advice = (
                f"{path.name} waits for its EEG file",
                f"No EEG file has come for {NAMES}.",
            )
            found.leave(path, "no_eeg", "wait", what, advice, path.name, about=path.name)
    rows = read_manifests(walked.manifests, found)
    held_up = {Path(str(fault.folder)) for fault in found.faults}
    signals, logs = (
        [file for file in files if held_up.isdisjoint(file.parents)]
        for files in (walked.signals, walked.logs)
    )
    # A pattern that matches nothing here may match in a folder that was skipped.
    searched = [] if skipped else [path for path in paths if path.is_dir()]
    manifest, disputed = list_files(rows, signals, searched, found)
    signals = [file for file in signals if file not in disputed]
    manifest |= icare.listed(signals, manifest)
    stubs = set(filter(is_stub, signals))
    signals = [file for file in signals if file not in stubs]

    aligning = [p for p in choices.paradigms or [builtin("bedside-oddball")] if p.alignment.enabled]
    if aligning and logs:
        edfs = [
            f
            for f in signals
            if f.suffix.lower() in (".edf", ".bdf") and not bids.dataset_root(f) and f.exists()
        ]
        is_explicit = all(path.is_file() for path in paths)
        taken = bedside.pair(
            logs, edfs, aligning[0], manifest, choices, found, is_explicit_pair=is_explicit
        )
        signals = [file for file in signals if file not in taken]

    index, groups = bids.Index(), defaultdict(list)
    for path in signals:
        source = _single(path, index, manifest.get(path, Listed()), choices, found)
        if source:
            groups[source.recording_id].append(source)
            found.subject_tables |= index.subject_tables(path)
    for recording, group in groups.items():
        if unfetched := [path for each in group for path in each.paths if is_unfetched(path)]:
            what = f"{recording} waits for a file that is only a link"
            advice = f"{recording} waits for {unfetched[0]}, which is only a link. Fetch it."
            found.leave(unfetched[0], "link", "wait", what, advice, subject_id=group[0].subject_id)
        else:
            found.sources.append(_pooled(group, manifest, choices))
    sources = _noting_missing_runs(found.sources, walked.lone_events)
    sources = _noting_stubs(sources, sorted(stubs), manifest, choices, found)
    found.sources = _without_clashes([_as_chosen(each, manifest, choices) for each in sources])
    sites.settle(manifest, found)
    _find_patient_files(walked, rows, found)
    found.troubles = _with_owners(found, rows)
    found.subject_tables = {
        path: who for path, who in found.subject_tables.items() if path.is_file()
    }
    return found


def _find_patient_files(walked: Walked, rows: Sequence[Row], found: Found) -> None:
    """A patient of I-CARE who has no EEG is still part of the study."""
    with_eeg = {file.parent for file in walked.signals}
    if beside := icare.patient_files(found.sources):
        alone = (path for path in walked.patient_files if path.parent not in with_eeg)
        found.patient_files = {path: owner(rows, path.parent) or path.stem for path in alone}
        found.patient_files |= {path: who for path, who in beside.items() if path.is_file()}


def _with_owners(found: Found, rows: Sequence[Row]) -> list[Trouble]:
    """A trouble in a person's own folder shows their id, so `forget` must know whose it is."""
    named = {
        str(run.path.parent): source.subject_id
        for source in found.sources
        for run in source.runs
        if run.path.parent.name in (source.subject_id, icare.patient_of(run.path))
    }
    named |= {str(path.parent): who for path, who in found.patient_files.items()}
    folders = {each.folder for each in found.troubles if not each.subject_id}
    owners = {f: named.get(str(f)) or owner(rows, Path(str(f))) for f in folders}
    return [replace(t, subject_id=t.subject_id or owners[t.folder]) for t in found.troubles]


def claim(task: str | None, paradigms: Sequence[Paradigm]) -> tuple[Paradigm, str] | None:
    """Return the paradigm for a task (None for a loose file), and the task's name under it."""
    given = [paradigm for paradigm in paradigms if not paradigm.alignment.enabled]
    if task is None:
        return (given[0], given[0].name) if len(given) == 1 else None
    # gonogo-wavelet claims gonogo's task too, and applies only when it is asked for.
    for paradigm in given if paradigms else map(builtin, builtin_names()):
        if own := paradigm.claimed_task(task):
            return paradigm, own
    if len(paradigms) == 1 and paradigms[0].kind == "background":
        # Any file has a background, but that must not replace the ERPs stored under its task.
        return paradigms[0], f"{task}{paradigms[0].name}" if claim(task, ()) else task
    return next(((paradigm, task) for paradigm in given if not paradigm.tasks), None)


def names_in(path: Path, paradigms: Sequence[Paradigm]) -> tuple[str, str | None, str | None]:
    """Read the subject, session and task from a file's name."""
    own, stem = bids.entities(path.name), bare_stem(path)
    if "sub" in own:
        # In one of ERP CORE's layouts, `ses-` repeats the task and names no visit.
        session = own.get("ses") if own.get("ses") != own.get("task") else None
        return own["sub"], session, own.get("task")
    subject, _, task = stem.rpartition("_")
    if subject and any(p.claimed_task(task) for p in paradigms or map(builtin, builtin_names())):
        return subject, None, task
    return stem, None, None


def _single(
    path: Path, index: bids.Index, listed: Listed, choices: Choices, found: Found
) -> Source | None:
    paradigms = (listed.paradigm,) if listed.paradigm else choices.paradigms
    subject, session, task = names_in(path, paradigms)
    task = listed.task or task
    claimed = claim(task, paradigms) or (
        listed.paradigm and (listed.paradigm, task or listed.paradigm.name)
    )
    if not claimed:
        found.unclaimed.append(RunFiles(path))
        if task:  # it may have been left out on purpose
            found.leave(path, "unclaimed", "note", f'no paradigm claims the task "{task}"')
        else:
            what = f"a {path.suffix} file waits for a paradigm or a stimulus log"
            found.leave(path, "unclaimed", "wait", what)
        return None
    problem = None
    try:
        files = index.run_files(path)
    except (WarehouseError, OSError) as error:
        files, problem = RunFiles(path), str(error)
    missing = [companion.name for companion in files.companions if not companion.is_file()]
    is_bids = bids.dataset_root(path) is not None
    events = source_for([files], claimed[0])
    return Source(
        subject_id=choices.subject or listed.subject_id or subject,
        session_id=choices.session or listed.session_id or session or DEFAULT_SESSION,
        task=claimed[1],
        paradigm=claimed[0],
        runs=(replace(files, setup=listed.setup),),
        events=events,
        is_named_by_file=not (choices.subject or listed.subject_id or is_bids),
        has_session=bool(choices.session or listed.session_id or session),
        is_simulated=index.is_simulated(path),
        problem=problem,
        awaits=next(iter(missing), events.awaited(files) if is_bids else None),
    )


def _pooled(group: list[Source], manifest: dict[Path, Listed], choices: Choices) -> Source:
    """Pool files as runs only where their names, a manifest or --subject say that they are."""
    runs = sorted(
        (source.runs[0] for source in group), key=lambda run: natural_order(run.path.name)
    )
    paradigm = group[0].paradigm
    listed = {run.path: manifest.get(run.path, Listed()) for run in runs}
    # A pattern says whose files they are, but not that a copy is another run.
    vouched = {path for path, own in listed.items() if own.is_exact}
    if paradigm.task_aliases:
        # Aliases are copies of one recording under several names.
        tasks = {run: names_in(run.path, [paradigm])[2] for run in runs}
        first = next(filter(None, tasks.values()), None)
        runs = [run for run in runs if tasks[run] in (first, None) or run.path in vouched]
    runs, findings = _one_version(runs, vouched)
    entities = [bids.entities(run.path.name) for run in runs]
    # A processed copy of a run is not another run.
    names = {
        frozenset(item for item in each.items() if item[0] not in _COPY_ENTITIES)
        for each in entities
    }
    people = {(each.get("sub"), each.get("ses")) for each in entities}
    is_settled = choices.subject or all(listed[run.path].subject_id for run in runs)
    problem = next((source.problem for source in group if source.problem), None)
    are_names_apart = len(people) > 1 and None not in {subject for subject, _ in people}
    are_rows_apart = len({own.subject_id for own in listed.values()} - {None}) > 1
    if (are_names_apart or are_rows_apart) and not all(run.path in vouched for run in runs):
        problem = (
            "--subject, --session or a pattern would pool different people or visits. "
            "Give it fewer files."
        )
    elif len(names) < len(runs) and not is_settled:
        problem = _clash(run.path for run in runs)
    awaits = next((source.awaits for source in group if source.awaits), None)
    pooled = replace(group[0], runs=tuple(runs), events=source_for(runs, paradigm))
    return replace(pooled, problem=problem, awaits=awaits, findings=findings)


def _one_version(
    runs: list[RunFiles], vouched: set[Path]
) -> tuple[list[RunFiles], tuple[Finding, ...]]:
    """Of files whose names differ only in `acq-` or `recording-`, keep the first.

    A manifest that lists them all vouches that they are runs.
    """
    firsts: dict[object, object] = {}
    kept: list[RunFiles] = []
    left: list[RunFiles] = []
    for run in runs:
        own = bids.entities(run.path.name)
        version = [own.pop(name, None) for name in _VERSION_ENTITIES]
        is_first = firsts.setdefault(frozenset(own.items()), version) == version
        (kept if is_first or all(r.path in vouched for r in runs) else left).append(run)
    sentence = (
        f"{listing(run.path.name for run in left)} may hold the same trials as a file that was "
        f"taken, and was left out; if not, give it a session_id of its own in {MANIFEST_NAME}"
    )
    return kept, (
        Finding("acquisitions", sentence, about=", ".join(r.path.name for r in left)),
    ) * bool(left)


def _noting_missing_runs(sources: list[Source], lone_events: list[Path]) -> list[Source]:
    """An events file with no EEG shows that a run is missing from its recording's numbers."""
    if not lone_events:
        return sources

    def recording_of(path: Path) -> object:
        return path.parent, frozenset((bids.entities(path.name) | {"run": ""}).items())

    missing = defaultdict(list)
    for path in lone_events:
        missing[recording_of(path)].append(path.name)

    def noting(source: Source) -> Source:
        names = missing.get(recording_of(source.runs[0].path))
        if not names:
            return source
        sentence = f"a run is left out, since no EEG file has come for {listing(names)}"
        return replace(
            source,
            findings=(*source.findings, Finding("missing_runs", sentence, about=", ".join(names))),
        )

    return list(map(noting, sources))


def _noting_stubs(
    sources: list[Source],
    stubs: list[Path],
    manifest: dict[Path, Listed],
    choices: Choices,
    found: Found,
) -> list[Source]:
    """Say that files with no signal were left out, also in the recording that each belongs to."""
    index, empty = bids.Index(), defaultdict(list)
    for path in stubs:
        what = "some files were not taken, since they are empty"
        advice = f"Not taken, since they are empty and have only a header: {NAMES}."
        found.leave(path, "empty_file", "note", what, advice, path.name)
        if own := _single(path, index, manifest.get(path, Listed()), choices, Found()):
            empty[own.recording_id].append(own.runs[0])

    def noting(source: Source) -> Source:
        if not (runs := empty.get(source.recording_id)):
            return source
        names = [run.path.name for run in runs]
        # An events file shows that the run took place, so its trials are missing.
        finding = Finding(
            "empty_runs",
            f"files that have only a header were left out: {listing(names)}",
            "warn" if any(run.events for run in runs) else "note",
            ", ".join(names),
        )
        return replace(source, findings=(*source.findings, finding))

    return list(map(noting, sources))


def natural_order(name: str) -> tuple[str, ...]:
    """Sorts run-2 before run-10."""
    return tuple(part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name))


def _clash(paths: Iterable[Path]) -> str:
    names = " and ".join(f"{path.parent.name}/{path.name}" for path in list(paths)[:3])
    return (
        f"{names} all name this recording. Give each its subject_id and session_id in "
        f"{MANIFEST_NAME}, or pool them as runs with --subject."
    )


def _without_clashes(sources: list[Source]) -> list[Source]:
    counts = Counter(source.recording_id for source in sources)
    unique = {source.recording_id: source for source in sources}
    for recording, n in counts.items():
        if n > 1:
            paths = (s.paths[0] for s in sources if s.recording_id == recording)
            unique[recording] = replace(unique[recording], problem=_clash(paths))
    return [unique[recording] for recording in sorted(unique)]


def _as_chosen(source: Source, manifest: Mapping[Path, Listed], choices: Choices) -> Source:
    """A manifest's zone comes first, since one call can hold hospitals in several zones."""
    zones = {zone for run in source.runs if (zone := manifest.get(run.path, Listed()).timezone)}
    if len(zones) > 1:
        problem = (
            f"{MANIFEST_NAME} gives its files the time zones {listing(sorted(zones))}. "
            "Expected one: if they are two people's, give each a subject_id of their own."
        )
        source = replace(source, problem=problem)
    timezone = min(zones, default=None) or choices.timezone or source.paradigm.timezone
    return replace(source, timezone=timezone, variant=choices.variant, plugins=choices.plugins)
