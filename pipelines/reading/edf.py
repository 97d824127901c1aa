"""EDF, EDF+ and BDF signals and annotations.

MNE reads EDF+D as if it had no gaps, resamples mixed rates piecewise and takes an unknown unit for
volts; edfio loads a BDF whole and keeps record times private. So records are decoded here, and the
tests compare the result with both.
"""

import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from features.channels import identify
from features.errors import RecordingError
from features.signals import Channel, Floats, Ints, Run, Span
from pipelines.reading.edf_header import Header, Signal, read_header
from pipelines.reading.markers import Declared, Marker, microvolts_per, with_markers

_CHUNK_BYTES = 16_000_000
_TAL = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")


def read_edf(path: Path, declared: Declared) -> Run:
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.is_annotations]
    if not signals:
        raise RecordingError(f"{path.name} holds annotations but no signal.")
    channels = identify(
        [signal.label for signal in signals],
        [signal.n_samples / header.record_s for signal in signals],
        [declared.kinds.get(signal.label) for signal in signals],
    )
    starts_s, markers = _annotations(path, header)
    first_s, starts_s = starts_s[0], starts_s - starts_s[0]
    lowpasses = [s.lowpass_hz for s, c in zip(signals, channels, strict=True) if c.kind == "scalp"]
    run = Run(
        name=path.name,
        channels=channels,
        spans=_spans(path, starts_s, header),
        events=[],
        read=partial(_read, path, header, signals, channels, starts_s, declared),
        started=header.started and header.started + timedelta(seconds=min(abs(first_s), 86400)),
        lowpass_hz=min(filter(None, lowpasses), default=None),
        is_simulated=header.is_simulated,
    )
    return with_markers(run, [(onset - first_s, length, text) for onset, length, text in markers])


def _records(
    path: Path, header: Header, first: int, stop: int, signals: Sequence[Signal]
) -> list[Ints]:
    """Return each signal's bytes, as records by bytes, without holding the whole file."""
    widths = [signal.n_samples * header.sample_bytes for signal in signals]
    parts = [np.empty((stop - first, width), dtype=np.uint8) for width in widths]
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    for start in range(first, stop, step):
        shape = (min(step, stop - start), header.record_bytes)
        chunk = np.memmap(
            path, np.uint8, "r", header.header_bytes + start * header.record_bytes, shape
        )
        for part, signal, width in zip(parts, signals, widths, strict=True):
            part[start - first : start - first + len(chunk)] = chunk[
                :, signal.offset : signal.offset + width
            ]
    return list(parts)


def _annotations(path: Path, header: Header) -> tuple[Floats, list[Marker]]:
    """Return each record's start, and the annotations. Text that is not UTF-8 is kept anyway."""
    starts_s = np.arange(header.n_records) * header.record_s
    signals = [signal for signal in header.signals if signal.is_annotations]
    stamps: dict[int, float] = {}
    markers: list[Marker] = []
    for position, records in enumerate(
        _records(path, header, 0, header.n_records, signals) if signals else []
    ):
        for index, record in enumerate(records):
            for onset, duration, texts in _TAL.findall(record.tobytes()):
                if position == 0 and texts[:1] in (b"", b"\x14"):
                    stamps.setdefault(index, float(onset))
                markers += [
                    (float(onset), float(duration or 0), text.decode(errors="replace"))
                    for text in texts.split(b"\x14")
                    if text
                ]
    if len(stamps) == header.n_records and len(set(stamps.values())) == len(stamps):
        return np.array(list(stamps.values())), markers
    if header.is_discontinuous:
        raise RecordingError(
            f"{path.name} is discontinuous (EDF+D), but not every record says when it starts. "
            "Export it again, as one file per stretch if need be."
        )
    return starts_s + stamps.get(0, 0), markers


def _spans(path: Path, starts_s: Floats, header: Header) -> list[Span]:
    slack_s = max(0.5 * header.record_s / max(s.n_samples for s in header.signals), 1e-3)
    jumps_s = np.diff(starts_s) - header.record_s
    if (jumps_s < -max(slack_s, 0.1 * header.record_s)).any():
        raise RecordingError(f"{path.name} has records that overlap in time. Export it again.")
    groups = np.split(starts_s, np.flatnonzero(np.abs(jumps_s) > slack_s) + 1)
    return [(float(each[0]), float(each[0]) + len(each) * header.record_s) for each in groups]


def _read(
    path: Path,
    header: Header,
    signals: list[Signal],
    channels: list[Channel],
    starts_s: Floats,
    declared: Declared,
    indices: Sequence[int],
    start_s: float,
    stop_s: float,
) -> Floats:
    per_record = signals[indices[0]].n_samples
    rate_hz = per_record / header.record_s
    first = max(int(np.searchsorted(starts_s, start_s + 0.5 / rate_hz)) - 1, 0)
    skip, size = round((start_s - starts_s[first]) * rate_hz), round((stop_s - start_s) * rate_hz)
    stop = min(first - (-(skip + size) // per_record), header.n_records)
    data = np.empty((len(indices), min(size, (stop - first) * per_record - skip)), dtype=np.float32)
    parts = _records(path, header, first, stop, [signals[index] for index in indices])
    for row, index, part in zip(data, indices, parts, strict=True):
        digital = _integers(part, header.sample_bytes)[skip : skip + size]
        signal, kind = signals[index], channels[index].kind
        if kind == "trigger" and header.sample_bytes == 3 and signal.gain > 0.01:
            row[:] = digital & 0xFFFF  # BioSemi's top byte is state, and its scale is void
            continue
        scale = 1.0
        if kind in ("scalp", "eog"):
            scale = microvolts_per(signal.unit, signal.label, path.name, declared)
        row[:] = digital * (signal.gain * scale) + signal.intercept * scale
    return data


def _integers(part: Ints, sample_bytes: int) -> Ints:
    if sample_bytes == 2:
        return part.reshape(-1).view("<i2")
    widened = np.zeros((part.size // 3, 4), dtype=np.uint8)
    widened[:, 1:] = part.reshape(-1, 3)
    return widened.view("<i4")[:, 0] >> 8
