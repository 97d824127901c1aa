"""Read one file of any format, with its sidecars, as a run."""

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from features.errors import RecordingError
from features.paradigms.model import Channels, Paradigm
from features.signals import Finding, Floats, Run
from pipelines.reading import sidecars
from pipelines.reading.companions import files_within, sibling
from pipelines.reading.contents import Contents, Declared, check_event_count
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.event_sources import source_for
from pipelines.reading.formats import SUFFIXES, Format, format_of
from pipelines.reading.markers import Wanted, with_spans
from pipelines.reading.montages import with_places
from pipelines.reading.run_files import RunFiles
from pipelines.reading.stretches import placed
from pipelines.reading.times import with_start
from warehouse.errors import WarehouseError

Reader = Callable[[Path, Format, Declared], Contents]


def read_run(files: RunFiles, timezone: str | None = None, paradigm: Paradigm | None = None) -> Run:
    """Read a file by itself, with the events that it holds or that lie beside it."""
    events = source_for([files], paradigm)
    return events.with_events(open_run(files, timezone, paradigm), files, paradigm)


def open_run(files: RunFiles, timezone: str | None, paradigm: Paradigm | None) -> Run:
    """The run's events are all of the file's markers, for an event source to sort or replace."""
    declared = Declared(
        sidecars.channel_rows(files.channels),
        (paradigm.channels if paradigm else Channels()).under(files.setup),
        frozenset(paradigm.needed_sites if paradigm else ()),
        paradigm.events.channel if paradigm else None,
    )
    contents = _open(files.path, declared)
    check_event_count(files.path.name, len(contents.markers))
    contents = placed(replace(contents, run=with_start(contents.run, files, timezone)), timezone)
    run = with_places(contents.run, contents.points, files, declared.setup.montage)
    run = sidecars.with_reference(
        sidecars.with_channel_rows(run, declared), declared, files.descriptions
    )
    if files.is_shifted and paradigm and paradigm.events.shift_ms:
        sentence = 'its name says "shifted", so its events were not shifted again'
        run = run.noting(Finding("already_shifted", sentence, "note"))
    run, events = with_spans(run, contents.markers, Wanted.by(paradigm))
    return replace(run, events=events, is_shifted=files.is_shifted)


def _open(path: Path, declared: Declared) -> Contents:
    if (format_ := format_of(path)) is None:
        raise RecordingError(
            f"{path.name} is in no known format ({', '.join(SUFFIXES)}). Export it as EDF."
        )
    if missing := [name for name in format_.needs if not find_spec(name)]:
        raise RecordingError(
            f"{path.name} is {format_.name}, which needs {' and '.join(missing)}. In evokedb's "
            f"clone, run pip install '.[formats]'. Or run: pip install {' '.join(missing)}"
        )
    with _guarded(path, format_):
        for companion in format_.companions(path):
            if not companion.is_file():
                raise IncompleteFileError(
                    f"{path.name} needs {companion.name}, which is missing. Copy it too."
                )
        own = f"pipelines.reading.readers.{format_.reader}"
        reader: Reader = import_module(
            own if find_spec(own) else "pipelines.reading.readers.with_mne"
        ).read
        contents = reader(path, format_, declared)

    def read(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        with _guarded(path, format_):
            return contents.run.read(indices, start_s, stop_s)

    run = contents.run.noting(*_borrowed_samples(path, format_))
    return replace(contents, run=replace(run, read=read))


def _borrowed_samples(path: Path, format_: Format) -> list[Finding]:
    """A renamed header whose data file has not come still names another recording's."""
    data = next(iter(format_.companions(path)), path) if format_.is_header else path
    owner = sibling(data, path.suffix) if data.parent == path.parent and data != path else None
    if owner is None or owner.samefile(path):
        return []
    sentence = f"its samples come from {data.name}, which goes with {owner.name}"
    return [Finding("data_file", f"{sentence} and may be another person's")]


@contextmanager
def _guarded(path: Path, format_: Format) -> Iterator[None]:
    """Libraries meet a damaged file with errors of every kind, whose text may quote its header."""
    try:
        yield
    except (RecordingError, WarehouseError, MemoryError, PermissionError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.EIO, errno.ESTALE):
            raise  # the disk's fault, which may pass
        size = sum(each.stat().st_size for each in files_within(path) or [path])
        raise RecordingError(
            f"{path.name} ({size:,} bytes) cannot be read as {format_.name}: it is damaged, cut "
            "short or of a kind that is not supported. Copy it again, or export it as EDF."
        ) from error
