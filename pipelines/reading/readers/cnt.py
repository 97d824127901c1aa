"""Neuroscan's CNT, whose header says neither the size of a sample nor the order of its date."""

import struct
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from features.signals import Finding, Floats
from pipelines.reading.contents import Contents, Declared
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of

# The numbers of channels and of samples, and the address of the event table.
_HEADER = struct.Struct("<370xH492xi18xi10x")
_CHANNEL_BYTES = 75
_EVENT_BYTES = {1: 8, 2: 19}
_JUDGED_SAMPLES = 20_000
_CLEARLY_SMOOTHER = 0.7
# Two 16-bit samples that are read as one step by 65,536 whenever the upper one changes.
_LARGEST_MEAN_STEP = 2**14


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    bits, fits_header = _sample_bits(path)
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{bits}", recompute_n_samples=not fits_header, verbose="error"
    )
    sentence = f"the header's length is wrong; it was read as {bits}-bit"
    findings = [Finding("sample_size", sentence)] * (not fits_header)
    # MNE makes up a position for every channel, so only the labels say which are on the scalp.
    opened = Opened(raw, kinds=[None] * len(raw.ch_names), findings=findings)
    contents = contents_of(path, format_, declared, opened)
    run, started = contents.run, contents.run.started
    if started and started.month != started.day <= 12:
        finding = Finding("time", "its date could be day or month first, so it is undated", "note")
        run = replace(run, started=None).noting(finding)
    return Contents(run, contents.markers)


def _sample_bits(path: Path) -> tuple[int, bool]:
    """Weigh the events, the signal and the header. Also say whether the header's length fits."""
    with path.open("rb") as file:
        n_channels, n_samples, table = _HEADER.unpack(file.read(_HEADER.size))
        first, frame = file.seek(_HEADER.size + _CHANNEL_BYTES * n_channels), 4 * n_channels
        content = file.read(min((table - first) // frame, _JUDGED_SAMPLES) * frame)
        file.seek(table)
        kind, n_bytes = struct.unpack("<Bi4x", file.read(9))
        events = file.read(n_bytes) if kind in _EVENT_BYTES else b""
    # These events give the address of their sample, which cannot lie within a 32-bit one.
    places = range(4, len(events) - 3, _EVENT_BYTES.get(kind, 1))
    is_within = [(int.from_bytes(events[at : at + 4], "little") - first) % frame for at in places]
    narrow, wide = (
        np.frombuffer(content, each).reshape(-1, n_channels).astype(float)
        for each in ("<i2", "<i4")
    )
    stated = {8 * n * n_channels * n_samples: 8 * n for n in (2, 4)}.get(8 * (table - first))
    if np.count_nonzero(is_within) > len(is_within) / 5:
        bits = 16
    elif _roughness(wide) < _CLEARLY_SMOOTHER * _roughness(narrow):
        bits = 32
    else:
        steps = np.abs(np.diff(wide, axis=0)).mean(axis=0)
        bits = stated or (32 if np.median(steps) < _LARGEST_MEAN_STEP else 16)
    return bits, bits == stated


def _roughness(samples: Floats) -> float:
    """The mean step over the mean deviation: 1.4 for white noise, and far less for EEG."""
    steps = np.abs(np.diff(samples, axis=0)).mean(axis=0)
    spreads = np.abs(samples - samples.mean(axis=0)).mean(axis=0)
    return float(np.mean(steps[spreads > 0] / spreads[spreads > 0])) if spreads.any() else 0
