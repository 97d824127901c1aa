"""BIDS names, and sidecars by the inheritance principle.

This needs only folder listings, which keeps a scan of thousands of recordings to seconds.
"""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from pipelines.reading.companions import stem_of
from pipelines.reading.formats import format_of
from pipelines.reading.run_files import RunFiles
from userfiles.sheets import is_missing, read_sheet, read_text
from warehouse.errors import WarehouseError

_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([^_.]+)")
_SIDECARS = ("events.tsv", "channels.tsv", "eeg.json", "scans.tsv", "sessions.tsv")
_PLACES = ("electrodes.tsv", "coordsystem.json")

Entities = dict[str, str]


def entities(name: str) -> Entities:
    found = dict(_ENTITY.findall(name))
    if found.get("run", "").isdecimal():
        found["run"] = found["run"].lstrip("0").zfill(6)
    return found


def dataset_root(path: Path) -> Path | None:
    """The folder above the `sub-` folder that holds the file, if there is one."""
    own = f"sub-{entities(path.name).get('sub')}"
    return next((parent.parent for parent in path.parents[:3] if parent.name == own), None)


@dataclass
class Index:
    """Remembers each folder's sidecars during one scan."""

    _folders: dict[Path, list[tuple[str, Entities, Path]]] = field(default_factory=dict)
    _times: dict[Path, dict[str, str]] = field(default_factory=dict)
    _simulated: dict[Path, bool] = field(default_factory=dict)

    def run_files(self, path: Path) -> RunFiles:
        own, root = entities(path.name), dataset_root(path)
        companions = tuple(format_.companions(path)) if (format_ := format_of(path)) else ()
        if "sub" not in own:
            stem = stem_of(path).removesuffix("_eeg")
            beside = [path.with_name(f"{stem}_{name}.tsv") for name in ("events", "electrodes")]
            events, electrodes = (p if p.is_file() else None for p in beside)
            return RunFiles(path, companions, events, electrodes=electrodes)
        levels = path.parents[: path.parents.index(root) + 1] if root else [path.parent]
        found: dict[str, list[Path]] = {suffix: [] for suffix in _SIDECARS + _PLACES}
        for folder in levels:
            for suffix, theirs, sidecar in self._sidecars(folder):
                if theirs.items() <= own.items() | {("space", theirs.get("space"))}:
                    found[suffix].append(sidecar)
        times = [self._acq_times(table, "filename").get(path.name) for table in found["scans.tsv"]]
        visits = [
            self._acq_times(t, "session_id").get(f"ses-{own.get('ses')}")
            for t in found["sessions.tsv"]
        ]
        electrodes = next(iter(found["electrodes.tsv"]), None)
        space = electrodes and entities(electrodes.name).get("space")
        systems = (p for p in found["coordsystem.json"] if entities(p.name).get("space") == space)
        return RunFiles(
            path,
            companions,
            electrodes=electrodes,
            coordinates=next(systems, None) if electrodes else None,
            events=next(iter(found["events.tsv"]), None),
            channels=next(iter(found["channels.tsv"]), None),
            descriptions=tuple(found["eeg.json"]),
            acq_time=next(filter(None, times), None),
            session_time=next(filter(None, visits), None),
        )

    def subject_tables(self, path: Path) -> dict[Path, str | None]:
        if (root := dataset_root(path)) is None:
            return {}
        subject = entities(path.name)["sub"]
        own = self._sidecars(root / f"sub-{subject}")
        sessions = {table: subject for suffix, _, table in own if suffix == "sessions.tsv"}
        return {root / "participants.tsv": None, **sessions}

    def is_simulated(self, path: Path) -> bool:
        if (root := dataset_root(path)) is None:
            return False
        if root not in self._simulated:
            try:
                name = json.loads(read_text(root / "dataset_description.json"))["Name"]
            except (WarehouseError, ValueError, KeyError, TypeError):
                name = ""
            self._simulated[root] = "simulated" in str(name).lower()
        return self._simulated[root]

    def _sidecars(self, folder: Path) -> list[tuple[str, Entities, Path]]:
        """List a folder's sidecars, the most specific first."""
        if folder not in self._folders:
            with os.scandir(folder) as entries:
                named = [(entry.name.rpartition("_")[2], entry.name) for entry in entries]
            found = [
                (suffix, entities(name), folder / name)
                for suffix, name in sorted(named)
                if suffix in _SIDECARS + _PLACES and not name.startswith(".")
            ]
            self._folders[folder] = sorted(found, key=lambda each: -len(each[1]))
        return self._folders[folder]

    def _acq_times(self, table: Path, key: str) -> dict[str, str]:
        if table not in self._times:
            rows = read_sheet(table, lambda keys: key in keys, f"a {key} column").rows
            self._times[table] = {
                re.split(r"[/\\]", row[key])[-1]: row["acq_time"]
                for row in rows
                if not is_missing(row.get("acq_time", ""))
            }
        return self._times[table]
