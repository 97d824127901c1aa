"""EGI's RAW and MFF."""

from pathlib import Path

import mne

from features.errors import RecordingError
from features.signals import Kind
from pipelines.reading.contents import Contents, Declared
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of, refuse_averages, stated_kinds


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    if (categories := path / "categories.xml").is_file():
        if b"<name>Average</name>" in categories.read_bytes():
            raise refuse_averages(path)
        raise RecordingError(
            f"{path.name} is cut into segments, which cannot be read from an MFF. Export the "
            "continuous recording, or save the segments from EEGLAB."
        )
    raw = mne.io.read_raw_egi(path, verbose="error")
    # MNE repeats each kind of event as a channel of ones, which would read as the code 1.
    kinds: list[Kind | None] = [k if k != "trigger" else "dc" for k in stated_kinds(raw, format_)]
    return contents_of(path, format_, declared, Opened(raw, kinds=kinds))
