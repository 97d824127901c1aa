"""Nihon Kohden. MNE reads the samples, but not the blocks' dates, and guesses types by letter."""

import re
import struct
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate
from pathlib import Path

import mne

from features import reference
from features.signals import VOLTAGES, Finding, listing
from pipelines.reading.companions import sibling
from pipelines.reading.contents import Contents, Declared, StretchStart
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of, open_raw
from pipelines.reading.times import later_start
from userfiles.sheets import read_text

_CONTROL_ADDRESS = 0x92
# After 20 bytes: the start as six BCD numbers, the rate, tenths of a second, and the channel count.
_BLOCK = struct.Struct("<20x6sHI6xB")
_RATE_BITS = 0x3FFF
_CHANNEL_BYTES = 10


@dataclass(frozen=True)
class _Block:
    started: datetime | None
    n_samples: int
    inputs: bytes
    end_byte: int


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    raw = open_raw(mne.io.read_raw_nihon, path, ".EEG", ".21E", ".PNT", ".LOG")
    blocks = _blocks(path)
    if (size := path.stat().st_size) < blocks[-1].end_byte:
        raise IncompleteFileError(
            f"{path.name} is truncated: its header promises {blocks[-1].end_byte:,} bytes and it "
            f"has {size:,}. Copy it again."
        )
    settings = read_text(own) if (own := sibling(path, ".21E")) else ""
    stated = re.search(r"^SystemReference=(.*)", settings, re.MULTILINE)
    samples = accumulate((block.n_samples for block in blocks), initial=0)
    opened = Opened(
        raw,
        kinds=[None] * len(raw.ch_names),
        reference=reference.parse(stated and stated[1]),
        stretches=[StretchStart(n, b.started) for n, b in zip(samples, blocks, strict=False)],
    )
    contents = contents_of(path, format_, declared, opened)
    started, findings = later_start(contents.run.started, blocks[0].started)

    section = re.search(r"^\[ELECTRODE\](.*?)(^\[|\Z)", settings, re.MULTILINE | re.DOTALL)
    named = set(map(int, re.findall(r"^(\d+)=", section[1] if section else "", re.MULTILINE)))
    if assumed := [
        channel.label
        for channel, number in zip(contents.run.channels, blocks[0].inputs, strict=True)
        if channel.kind in VOLTAGES and number not in named
    ]:
        sentence = (
            f"no .21E file names the inputs taken for {listing(assumed)}, and these default labels "
            "may be wrong, even in their side; copy it too"
        )
        findings.append(Finding("default_labels", sentence))
    return replace(contents, run=replace(contents.run, started=started).noting(*findings))


def _blocks(path: Path) -> list[_Block]:
    """Each start of the recorder adds a block. One control block lists their addresses."""
    with path.open("rb") as file:

        def at(address: int, size: int) -> bytes:
            file.seek(address)
            return file.read(size)

        control, blocks = int.from_bytes(at(_CONTROL_ADDRESS, 4), "little"), []
        for index in range(at(control + 17, 1)[0]):
            address = int.from_bytes(at(control + 18 + 20 * index, 4), "little")
            clock, rate_hz, tenths, n_channels = _BLOCK.unpack(at(address, _BLOCK.size))
            inputs = file.read(_CHANNEL_BYTES * n_channels)[::_CHANNEL_BYTES]
            n_samples = tenths * (rate_hz & _RATE_BITS) // 10
            # Each sample has one more word, for the marks.
            end_byte = file.tell() + 2 * (n_channels + 1) * n_samples
            blocks.append(_Block(_started(clock), n_samples, inputs, end_byte))
    return blocks


def _started(clock: bytes) -> datetime | None:
    try:
        return datetime.strptime(clock.hex(), "%y%m%d%H%M%S")
    except ValueError:
        return None
