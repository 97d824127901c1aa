"""List the files under some paths, and say why any that look like recordings are not taken."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipelines.discovery import bids, icare
from pipelines.discovery.manifest import MANIFEST_NAME, manifests_above
from pipelines.discovery.sources import NAMES, Found
from pipelines.reading.companions import stem_of
from pipelines.reading.formats import FOLDER_SUFFIXES, SUFFIXES, format_of
from pipelines.reading.stimulus_log import is_log
from warehouse.errors import WarehouseError

SKIPPED_FOLDERS = {"derivatives", "sourcedata", "code", "stimuli", "__MACOSX"}
_NOT_TAKEN = {
    "hold averages or other results, not trials": (
        r".*[-_](ave|ica|cov|eve|fwd|inv|trans|src)\.fif|.*\.(avg|erp)"
    ),
    "are not scalp EEG": r".*_(meg|ieeg|emg)\.(?!json|tsv)\w+",
    "are compressed; unpack them": r".*\.(zip|7z|rar|tar|tgz)|.*\.(edf|bdf|set|tar)\.(gz|bz2|xz)",
    "are in a format that cannot be read; export them as EDF": r".*\.(mat|e|trc|erd|nwb|sig|easy)",
}
_STRAY = re.compile(r".*\.(eeg|vmrk|fdt|dat|data|raw|head|rs3|dpa|dpo|21e)")
_EVENTS = "_events.tsv"
_ORPHANS = "lack the header or data file that goes with them, or are in another format"
_DERIVED = "are epochs of a continuous file beside them, which was taken instead"


@dataclass
class Walked:
    """`lone_events` are BIDS events files with no recording beside them."""

    signals: list[Path] = field(default_factory=list)
    logs: list[Path] = field(default_factory=list)
    manifests: set[Path] = field(default_factory=set)
    lone_events: list[Path] = field(default_factory=list)
    patient_files: list[Path] = field(default_factory=list)


def walk(paths: Sequence[Path], found: Found, skipped: Mapping[str, bool]) -> Walked:
    walked, left = Walked(), defaultdict(list)
    files = sorted({file for path in paths for file in _files(path, found, skipped)}, key=str)
    strays, events = [], []
    headers = {file.with_suffix("") for file in files if file.suffix.lower() == ".hea"}
    for file in icare.without_other_groups(files, found):
        name = file.name.lower()
        if name.endswith(".mat") and file.with_suffix("") in headers:
            continue  # the samples of a WFDB record
        if name.endswith(_EVENTS):
            events.append(file)
        elif why := next((k for k, form in _NOT_TAKEN.items() if re.fullmatch(form, name)), None):
            left[why].append(file)
        elif name.endswith(SUFFIXES) and format_of(file):
            walked.signals.append(file)
        elif _is_log(file):
            walked.logs.append(file)
        elif icare.is_patient_file(file):
            walked.patient_files.append(file)
        elif _STRAY.fullmatch(name):
            strays.append(file)
    walked.lone_events = _lone(events, walked.signals)
    walked.manifests = {file for file in files if file.name == MANIFEST_NAME}
    walked.manifests |= {manifest for path in paths for manifest in manifests_above(path)}
    stems = {file.with_name(stem_of(file)) for file in walked.signals}
    if strays := [
        f
        for f in strays
        if f.with_name(f.name.partition(".")[0]) not in stems and f.with_suffix("") not in stems
    ]:
        owned = {c for s in walked.signals if (own := format_of(s)) for c in own.companions(s)}
        left[_ORPHANS] = [file for file in strays if file not in owned]
    walked.signals, left[_DERIVED] = _without_derived(_without_continuations(walked.signals))
    for why, untaken in left.items():
        for file in untaken:
            what, name = (
                f"some files were not taken, since they {why}",
                f"{file.parent.name}/{file.name}",
            )
            found.leave(
                file, "not_taken", "note", what, f"Not taken, since they {why}: {NAMES}.", name
            )
    return walked


def _is_one_file(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and path.name.lower().endswith(FOLDER_SUFFIXES))


def _files(path: Path, found: Found, skipped: Mapping[str, bool]) -> Iterator[Path]:
    if _is_one_file(path):
        if not (format_of(path) or _is_log(path)):
            raise WarehouseError(
                f"{path} is neither a stimulus log nor a recording ({', '.join(SUFFIXES)})."
            )
        yield path
        return
    if not path.is_dir():
        raise WarehouseError(f"{path}: no such file or folder.")

    def note(error: OSError) -> None:
        what = "a folder cannot be read"
        found.leave(Path(error.filename), "unreadable_folder", "note", what, str(error))

    seen = set()
    for folder, folders, names in os.walk(path, onerror=note, followlinks=True):
        stat = Path(folder).stat()
        is_warehouse = "evokedb.json" in names and folder != str(path)
        if is_warehouse or (stat.st_dev, stat.st_ino) in seen:
            folders.clear()
            continue
        seen.add((stat.st_dev, stat.st_ino))
        for name in sorted({"derivatives", "sourcedata"}.intersection(folders)):
            advice = f"Not looked into: {Path(folder, name)}. Give it as a path to take it."
            what = f"{name} was not looked into"
            found.leave(Path(folder, name), "skipped_folder", "note", what, advice)
        whole = [name for name in folders if name.lower().endswith(FOLDER_SUFFIXES)]
        if any(map(skipped.get, folders)):
            found.subject_tables[Path(folder, "participants.tsv")] = None
        entered = {f for f in folders if f[0] != "." and f not in skipped}
        folders[:] = sorted(entered.difference(SKIPPED_FOLDERS, whole))
        is_eeg_folder = folder.endswith(f"{os.sep}eeg")
        for name in (*names, *whole):
            is_events = name.startswith("sub-") and name.endswith(_EVENTS) and is_eeg_folder
            if is_events or (name[0] not in ".~" and not name.endswith((".tsv", ".json"))):
                file = Path(folder, name)
                # A link that leads nowhere is a file that has yet to be fetched.
                if name in whole or file.is_file() or not file.exists():
                    yield file


def _lone(events: list[Path], signals: list[Path]) -> list[Path]:
    beside = defaultdict(list)
    for file in signals:
        beside[file.parent].append(bids.entities(file.name).items())
    return [
        file
        for file in events
        # With `desc-`, it holds what someone derived from a recording.
        if "desc" not in (wanted := bids.entities(file.name))
        and not any(wanted.items() <= own for own in beside[file.parent])
    ]


def _is_log(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".csv" and (
            "stimulus_results" in path.name.lower() or is_log(path)
        )
    except OSError:
        return False


def _without_continuations(files: list[Path]) -> list[Path]:
    """A large FIF goes on in `name-1.fif` or `split-02`, which MNE opens by itself."""
    known = set(files)
    return [
        file
        for file in files
        if int(re.sub(r"\D", "", bids.entities(file.name).get("split", "")) or 1) == 1
        and not (
            (m := re.fullmatch(r"(.+)-\d+\.fif", file.name))
            and file.with_name(f"{m[1]}.fif") in known
        )
    ]


def _without_derived(files: list[Path]) -> tuple[list[Path], list[Path]]:
    """Set aside MNE's files of epochs where the recording that they were cut from is there too."""
    epoched = {file for file in files if re.search(r"[-_]epo$", stem_of(file))}
    continuous = {file.with_name(bare_stem(file)) for file in files if file not in epoched}
    derived = sorted(file for file in epoched if file.with_name(bare_stem(file)) in continuous)
    return [file for file in files if file not in derived], derived


def bare_stem(path: Path) -> str:
    return re.sub(r"(?<=.)[_-](raw|eeg|epo)$", "", stem_of(path))
