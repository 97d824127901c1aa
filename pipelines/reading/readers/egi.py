"""EGI's RAW and MFF."""

import math
import struct
from pathlib import Path
from typing import Any

import mne
from mne.io.constants import FIFF

from features.errors import RecordingError
from features.signals import Kind
from pipelines.reading.companions import head
from pipelines.reading.contents import Contents, Declared, Marker
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import (
    Opened,
    annotations_of,
    contents_of,
    open_raw,
    refuse_averages,
    stated_kinds,
)

# E-Prime puts the cell on every event of a trial, and these are not its stimulus.
_NO_STIMULI = ("CELL", "SESS", "TRSP", "bgin", "resp")


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    if (categories := path / "categories.xml").is_file():
        if b"<name>Average</name>" in categories.read_bytes():
            raise refuse_averages(path)
        raise RecordingError(
            f"{path.name} is cut into segments, which cannot be read from an MFF. Export the "
            "continuous recording, or save the segments from EEGLAB."
        )
    raw = open_raw(mne.io.read_raw_egi, path, *format_.suffixes)
    # MNE repeats each kind of event as a channel of ones, which would read as the code 1.
    kinds: list[Kind | None] = [k if k != "trigger" else "dc" for k in stated_kinds(raw, format_)]
    # A RAW with a range and a number of bits holds counts, which MNE takes to µV and not to volts.
    is_counts = path.is_file() and all(struct.unpack(">26xhh", head(path, 30)))
    volts = 1 if is_counts else 1e6
    scales = [volts if each["unit"] == FIFF.FIFF_UNIT_V else math.nan for each in raw.info["chs"]]
    opened = Opened(raw, kinds, scales, markers=[*annotations_of(raw), *_cells(raw)])
    return contents_of(path, format_, declared, opened)


def _cells(raw: Any) -> list[Marker]:
    """E-Prime gives all stimuli one code, and the condition in a key. Each code is a source."""
    cells = [
        Marker(marker.onset_s, 0, str(extras["event_key_cel#"]), f"cel# of {marker.text}")
        for marker, extras in zip(annotations_of(raw), raw.annotations.extras, strict=True)
        if "event_key_cel#" in extras and marker.text not in _NO_STIMULI
    ]
    # Of sources with as many trials the first is used, so `stm+` or `stim` should lead.
    return sorted(cells, key=lambda each: not each.source.lower().startswith("cel# of st"))
