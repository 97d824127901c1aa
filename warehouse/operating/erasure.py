"""Erase a person or an imported column, as a transaction.

What must go is recorded first, and the record is deleted last. Every step can be repeated, so the
next command that writes finishes an erasure that was cut short. The checks fail until then.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from userfiles.sheets import column_key
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, read_json, write_atomically, write_json
from warehouse.operating import dagster_history, ledger, ownership, pins, sites
from warehouse.people import imports
from warehouse.people.columns import attribute_of
from warehouse.publishing.publish import publish_locked
from warehouse.schema import SUBJECT_IMPORTS
from warehouse.storage import store
from warehouse.storage.arrow import read_parquet


@dataclass(frozen=True)
class Erasure:
    """The record of one erasure, of a `subject_id` or of an `attribute`.

    `versions` each have a subject, a recording, a number and the time of their commit, since a
    number is given out again. With `is_blocking`, the id and the `signals` are never stored again.
    `sharing` is explained in `Belongings`. Once it `is_published`, only pages are left to delete.
    """

    subject_id: str | None = None
    attribute: str | None = None
    versions: list[tuple[str, str, int, str]] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    is_blocking: bool = False
    sharing: list[str] = field(default_factory=list)
    n_cells: int = 0
    is_published: bool = False


class PagesLeftError(WarehouseError):
    """The store and the database are clean, but a site could not be changed."""


def forget(layout: Layout, subject_id: str, *, block: bool = True) -> Erasure:
    """Erase a person from the store, the database, the pages and Dagster's history."""
    with layout.lock("publish"):
        earlier = _finish_all(layout)
        with layout.lock("commit"):
            histories = [store.history(layout, recording) for recording in store.versions(layout)]
            known = {history[0].subject_id for history in histories}
            known |= {*_imported(layout, "subject_id")}
            known |= {each.subject_id or "" for each in ledger.written(layout)}
            known |= {each.subject_id or "" for each in earlier}
            if not subject_id or not (
                subject_id in known or store.is_forgotten(layout, subject_id)
            ):
                hint = did_you_mean(subject_id, known)
                raise WarehouseError(f'No subject is called "{subject_id}".{hint}')
            own = ownership.belongings(histories, subject_id)
            versions = [
                v for each in earlier if each.subject_id == subject_id for v in each.versions
            ]
            versions += [
                (c.subject_id, c.recording_id, c.version, c.ingested_at) for c in own.versions
            ]
            erasure = Erasure(
                subject_id,
                versions=versions,
                signals=sorted(own.signals),
                is_blocking=block,
                sharing=sorted(own.sharing),
            )
            _record(layout, erasure)
        _carry_out(layout, erasure)
    return erasure


def erase_column(layout: Layout, header: str) -> Erasure:
    """Erase an imported attribute or outcome everywhere."""
    with layout.lock("publish"):
        _finish_all(layout)
        known = _imported(layout, "attribute")
        attribute = column_key(header) if column_key(header) in known else attribute_of(header)
        if attribute not in known and not imports.tombstone(layout, attribute).exists():
            hint = did_you_mean(attribute, set(known))
            raise WarehouseError(f'No imported column is called "{attribute}".{hint}')
        _record(layout, erasure := Erasure(attribute=attribute, n_cells=known.count(attribute)))
        _carry_out(layout, erasure)
    return erasure


def finish(layout: Layout) -> None:
    """Finish the erasures that were cut short. Call this before writing anything."""
    if layout.erasures():
        with layout.lock("publish"):
            _finish_all(layout)


def _finish_all(layout: Layout) -> list[Erasure]:
    log = logging.getLogger("evokedb")
    erasures = [Erasure(**read_json(path, {})) for path in layout.erasures()]
    for path, erasure in zip(layout.erasures(), erasures, strict=True):
        if erasure == Erasure():
            raise WarehouseError(f"{path} is damaged. Delete it, and run the erasure again.")
        try:
            _carry_out(layout, erasure)
            log.warning("An erasure was cut short, and is now done. Run `evokedb dashboard` too.")
        except PagesLeftError as error:
            log.warning("%s", error)  # which must not hold up everyone else's recordings
    return erasures


def _imported(layout: Layout, column: str) -> list[str]:
    return list(read_parquet(imports.import_files(layout), SUBJECT_IMPORTS)[column].to_pylist())


def _path(layout: Layout, erasure: Erasure) -> Path:
    name = store.digest(repr((erasure.subject_id, erasure.attribute)))[:16]
    return layout.state("erasures") / f"{name}.json"


def _record(layout: Layout, erasure: Erasure) -> None:
    try:
        write_json(_path(layout, erasure), vars(erasure))
    except OSError as error:
        sites.remove_pages(layout, _people(erasure))
        raise WarehouseError(
            f"The erasure could not be recorded ({error}), so only pages were deleted. Expected a "
            "warehouse that you may write in, and free space: mend that, and run this again."
        ) from error


def _people(erasure: Erasure) -> set[str] | None:
    """Whose pages can show what is erased; None for everyone's."""
    return {erasure.subject_id, *(v[0] for v in erasure.versions)} if erasure.subject_id else None


def _carry_out(layout: Layout, erasure: Erasure) -> None:
    """The caller holds the publishing lock."""
    if not erasure.is_published:
        sites.remove_pages(layout, _people(erasure))
        with _reported_as_unfinished():
            with layout.lock("commit"):
                if erasure.attribute:
                    write_atomically(imports.tombstone(layout, erasure.attribute), b"")
                    imports.erase(layout, "attribute", {erasure.attribute})
                if erasure.subject_id:
                    _erase_person(layout, erasure, erasure.subject_id)
                _remove_debris(layout)
            # Deleted rows would linger in the free blocks of an updated file.
            publish_locked(layout, rebuild=True)
            gone = [who for who in _people(erasure) or () if _is_gone(layout, who)]
            dagster_history.erase(layout, gone)
            write_json(_path(layout, erasure), vars(replace(erasure, is_published=True)))
    # Again, since someone may have drawn from the old database meanwhile.
    if faults := sites.remove_pages(layout, _people(erasure)):
        raise PagesLeftError(
            f"The erasure is unfinished: some pages could not be deleted ({faults[0]}). Make that "
            "folder writable or delete it, and run `evokedb rebuild`."
        )
    _path(layout, erasure).unlink()


@contextmanager
def _reported_as_unfinished() -> Iterator[None]:
    try:
        yield
    except (OSError, WarehouseError) as error:
        raise WarehouseError(
            f"The erasure is recorded but unfinished: {error} Once that is mended, the next "
            "command that writes, such as `evokedb rebuild`, finishes it."
        ) from error


def _erase_person(layout: Layout, erasure: Erasure, subject_id: str) -> None:
    for name in (subject_id, *erasure.signals) if erasure.is_blocking else ():
        write_atomically(store.tombstone(layout, name), b"")
    for who, recording, version, ingested_at in erasure.versions:
        if who != subject_id:
            _erase_copy(layout, recording, (version, ingested_at), erasure.signals)
    prefix = store.id_prefix(subject_id)
    store.remove(layout, list(layout.parquet.glob(f"recording_id={prefix}*")))
    for path in layout.overrides.glob(f"{prefix}*"):
        path.unlink()

    remaining = store.versions(layout)
    for commit in (each for name in remaining for each in store.history(layout, name)):
        ownership.hide_name(layout, commit, subject_id)
    for path in layout.state("signals").glob("[!.]*"):
        if path.read_text() not in remaining:
            path.unlink()
    pins.keep_only(layout, remaining)
    imports.erase(layout, "subject_id", {subject_id})
    ledger.update(layout, lambda each: each.subject_id == subject_id)
    shutil.rmtree(layout.state("surveys"), ignore_errors=True)
    with layout.lock("log"):
        layout.state("commits.json").unlink(missing_ok=True)


def _erase_copy(
    layout: Layout, recording: str, identity: tuple[int, str], signals: list[str]
) -> None:
    """Delete someone else's version that holds the signals, known by its number and its time."""
    commits = store.history(layout, recording)
    for commit in (each for each in commits if (each.version, each.ingested_at) == identity):
        write_atomically(store.erased_mark(layout, recording, commit.version), b"")
        if not any(later.file_ids for later in commits if later.version > commit.version):
            ownership.keep_other_hours(layout, commit, signals)
        store.remove(layout, [store.folder(layout, recording, commit.version)])
    with suppress(OSError):  # other versions are left in it
        store.folder(layout, recording).rmdir()


def _is_gone(layout: Layout, subject_id: str) -> bool:
    return not any(layout.parquet.glob(f"recording_id={store.id_prefix(subject_id)}*"))


def _remove_debris(layout: Layout) -> None:
    """A writer that was killed leaves a half-written file, which can hold anything."""
    with layout.lock("ledger"), layout.lock("log"), layout.lock("hashes"):
        for folder in (layout.state(""), layout.subjects):
            for path in list(folder.rglob(".*.partial")):
                path.unlink(missing_ok=True)
