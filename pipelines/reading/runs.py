"""Read one file of any format, with its sidecars, as a run."""

import errno
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from features.errors import RecordingError
from features.paradigms.model import Channels, Events, Paradigm
from features.signals import Event, Floats, Run, listing
from pipelines.discovery.sources import RunFiles
from pipelines.reading import sidecars
from pipelines.reading.companions import files_within
from pipelines.reading.contents import Contents, Declared, check_event_count, is_called
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.events_file import with_events_file
from pipelines.reading.formats import SUFFIXES, Format, format_of
from pipelines.reading.markers import Wanted, with_events, with_spans
from pipelines.reading.montages import with_places
from pipelines.reading.times import with_start
from pipelines.reading.triggers import trigger_markers
from warehouse.errors import WarehouseError

Reader = Callable[[Path, Format, Declared], Contents]
# Measurers may run side by side, and no library promises that its reader can.
_READING = threading.Lock()


def read_run(
    files: RunFiles,
    timezone: str | None = None,
    paradigm: Paradigm | None = None,
    *,
    with_triggers: bool = True,
) -> Run:
    settings = paradigm.events if paradigm else Events()
    declared = Declared(
        sidecars.channel_rows(files.channels),
        (paradigm.channels if paradigm else Channels()).under(files.setup),
        frozenset(paradigm.needed_sites if paradigm else ()),
        settings.channel,
    )
    contents = _open(files.path, declared)
    run = with_places(contents.run, contents.points, files, declared.setup.montage)
    run = sidecars.with_reference(
        sidecars.with_channel_rows(run, declared), declared, files.descriptions
    )

    check_event_count(run.name, len(contents.markers))
    wanted = Wanted.by(paradigm)
    run, events = with_spans(run, contents.markers, wanted)
    if paradigm and not paradigm.has_trials:
        return with_start(_without_events(run, files), files, timezone)
    # The onsets of an events.tsv cannot refer to epochs laid end to end.
    if files.events and not (settings.channel or run.epoch_ms):
        run = with_events_file(run, files.events, paradigm)
    else:
        if with_triggers:
            markers, doubts = trigger_markers(run, settings.channel, settings.mask)
            run, pulses = with_spans(run.doubting(*doubts), markers, wanted)
            events = pulses + events
        if settings.channel:
            events = _from_channel(run, events, settings.channel)
        run = with_events(run, events, wanted)
    check_event_count(run.name, len(run.events))
    return with_start(run, files, timezone)


def _without_events(run: Run, files: RunFiles) -> Run:
    """Of an events.tsv, only the breaks and the stretches marked bad matter at rest."""
    if not any(channel.kind in ("scalp", "bipolar") for channel in run.channels):
        raise RecordingError(
            f"{run.name} has no EEG channel ({listing(each.label for each in run.channels)}). "
            "Expected sites such as Pz or pairs such as F7-T7: type them under [channels]."
        )
    with suppress(RecordingError):
        if files.events and not run.epoch_ms:
            return replace(with_events_file(run, files.events), events=[], doubts=run.doubts)
    return run


def _from_channel(run: Run, events: list[Event], name: str) -> list[Event]:
    """Keep one source: a trigger channel, a marker stream or the annotations."""
    labels = [name, *(each.label for each in run.channels if is_called(each, name))]
    own = [
        e for e in events if any(f" {e.source}".lower().endswith(f" {x}".lower()) for x in labels)
    ]
    if not own:
        sources = listing(dict.fromkeys(event.source for event in events)) or "no source"
        raise RecordingError(
            f'events.channel is "{name}", but {run.name} has no events there. It has them in '
            f"{sources}, and its channels are {listing(each.label for each in run.channels)}."
        )
    return own


def _open(path: Path, declared: Declared) -> Contents:
    if (format_ := format_of(path)) is None:
        raise RecordingError(
            f"{path.name} is in no known format ({', '.join(SUFFIXES)}). Export it as EDF."
        )
    if missing := [name for name in format_.needs if not find_spec(name)]:
        raise RecordingError(
            f"{path.name} is {format_.name}, which needs {' and '.join(missing)}. Install evokedb "
            f"with its extra, evokedb[formats], or run: pip install {' '.join(missing)}"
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
        with _READING, _guarded(path, format_):
            return contents.run.read(indices, start_s, stop_s)

    return replace(contents, run=replace(contents.run, read=read))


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
