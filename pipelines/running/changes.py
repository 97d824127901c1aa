"""What has changed in some folders. `ingest`, the sensor and Dagster's runs all ask here.

A part of a folder is not scanned again while its signature in the index of files is the same,
and the log of commits still has each of its recordings as it was.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipelines.discovery import sites
from pipelines.discovery.scan import absolute, scan
from pipelines.discovery.sources import Choices, Found, Source
from pipelines.running.fingerprints import fingerprint, release
from pipelines.running.index import COMMON, Hashes, signatures
from pipelines.running.plan import input_paths, overrides_file
from warehouse.layout import Layout, read_json, write_json
from warehouse.operating import ledger
from warehouse.operating.ledger import Trouble
from warehouse.storage import commit_log, store


@dataclass(frozen=True)
class Changes:
    """`found` is what the scan gave. `skipped` has the recordings of each part that it left out."""

    layout: Layout
    roots: list[Path]
    signatures: dict[str, str]
    skipped: dict[str, list[store.Commit]]
    found: Found

    @property
    def standing(self) -> list[store.Commit]:
        return [commit for commits in self.skipped.values() for commit in commits]

    def holds(self, trouble: Trouble) -> bool:
        """Whether a scan of these folders would meet it. That reads the manifests above them."""
        folder = f"{trouble.folder}{os.sep}"
        return any(
            folder.startswith(_inside(root))
            or (trouble.code == "manifest" and str(root).startswith(folder))
            for root in self.roots
        )

    def was_skipped(self, trouble: Trouble) -> bool:
        names = (COMMON, *str(trouble.folder).split(os.sep))  # noqa: PTH206
        return self.holds(trouble) and any(name in self.skipped for name in names)

    def note(self, more: Iterable[Trouble] = (), replacing: Sequence[str] = ()) -> None:
        """Put what the scan left out in the ledger. Entries with the codes `replacing` go."""
        # A file that waited elsewhere may have been given with what it waited for.
        taken = {source.recording_id for source in self.found.sources}
        taken |= {run.events.name for s in self.found.sources for run in s.runs if run.events}

        def is_outdated(each: Trouble) -> bool:
            was_scanned = self.holds(each) and not self.was_skipped(each)
            # A run that was killed while it waited for a cluster left that entry behind.
            is_past = each.code in ("forgotten", "cluster", *replacing)
            return was_scanned or each.about in taken or is_past

        ledger.update(self.layout, is_outdated, [*self.found.troubles, *more])

    def remember(self) -> None:
        """Let the next look skip each part whose recordings are stored by then."""
        if COMMON in self.skipped or not _is_covered(self):
            return
        layout, hashes, is_apart = self.layout, Hashes.load(self.layout), _are_parts_apart(self)
        keys: dict[str, list[str]] = {
            part: [] for part in (self.signatures if is_apart else [COMMON])
        }
        for part, commits in self.skipped.items():
            keys[part] = [_key(each.recording_id, each.fingerprint) for each in commits]
        for source in self.found.sources:
            if not store.is_forgotten(layout, source.subject_id):
                is_hashed = not hashes.stale(input_paths(layout, source))
                own = is_hashed and fingerprint(source, overrides_file(layout, source), hashes)
                part = _part_of(source, self) if is_apart else COMMON
                keys[part].append(_key(source.recording_id, own or "unknown"))
        with layout.lock("hashes"):
            write_json(_file(layout, self.roots), {self.signatures[k]: v for k, v in keys.items()})


def look(paths: Sequence[Path], choices: Choices, layout: Layout, min_skipped: int = 0) -> Changes:
    """Scan what may have changed; or everything, if that would spare under `min_skipped`."""
    roots = absolute(paths)

    def scanned(skipped: dict[str, bool]) -> Found:
        sites.check_against_store(found := scan(roots, choices, skipped), layout)
        return found

    signed = signatures(roots, repr((release(), choices)), layout)
    remembered = read_json(_file(layout, roots), {})
    newest = [commits[-1] for commits in commit_log.read(layout).values()] if remembered else []
    standing = {_key(c.recording_id, c.fingerprint): c for c in newest if store.stands(layout, c)}
    skipped = {
        part: [standing[key] for key in remembered[own]]
        for part, own in signed.items()
        if own in remembered and all(key in standing for key in remembered[own])
    }
    if skipped and sum(map(len, skipped.values())) >= min_skipped:
        if COMMON in skipped and len(skipped) == len(remembered):
            return Changes(layout, roots, signed, skipped, Found())
        skipped.pop(COMMON, None)
        with_recordings = {part: bool(commits) for part, commits in skipped.items()}
        changes = Changes(layout, roots, signed, skipped, scanned(with_recordings))
        if _are_parts_apart(changes):
            return changes
    return Changes(layout, roots, signed, {}, scanned({}))


def _file(layout: Layout, roots: Sequence[Path]) -> Path:
    return layout.state("surveys") / store.digest(repr(list(map(str, roots))))[:16]


def _key(recording_id: str, own_fingerprint: str) -> str:
    return store.digest(recording_id + own_fingerprint)[:24]


def _inside(folder: Path) -> str:
    return f"{folder}{os.sep}"


def _part_of(source: Source, changes: Changes) -> str:
    return name if (name := f"sub-{source.subject_id}") in changes.signatures else COMMON


def _are_parts_apart(changes: Changes) -> bool:
    """False if a manifest, a flag or a loose file mixes one part's files with another's subject."""
    return all(
        _part_of(source, changes)
        == next((p for p in path.parts if p in changes.signatures), COMMON)
        for source in changes.found.sources
        for path in (run.path for run in source.runs)
    )


def _is_covered(changes: Changes) -> bool:
    """Whether the signatures see all that the recordings depend on, sidecars to come included."""
    found, roots = changes.found, changes.roots
    is_within_dataset = any(part.startswith("sub-") for root in roots for part in root.parts)
    insides = tuple(map(_inside, roots))
    return (
        all(map(Path.is_dir, roots))
        and not (is_within_dataset or found.has_paradigm_files or found.faults)
        and all(str(path).startswith(insides) for source in found.sources for path in source.paths)
    )
