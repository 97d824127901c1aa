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

from features import reference
from features.errors import RecordingError
from features.signals import VOLTAGES, Channel, Finding, Floats, Ints, Run
from pipelines.reading.contents import (
    NOT_RECORDED,
    Contents,
    Declared,
    Marker,
    StretchStart,
    check_event_count,
    with_filters,
)
from pipelines.reading.edf_header import Header, Signal, read_header
from pipelines.reading.formats import Format

_PAUSE_SLACK_S = 0.01
_CHUNK_BYTES = 16_000_000
_TAL = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")


def read(path: Path, _: Format, declared: Declared) -> Contents:
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.is_annotations]
    if not signals:
        raise RecordingError(f"{path.name} holds annotations but no signal.")
    channels = declared.channels(
        [signal.label for signal in signals],
        [signal.n_samples / header.record_s for signal in signals],
        [None] * len(signals),
    )
    starts_s, markers = _annotations(path, header)
    first_s, starts_s = starts_s[0], starts_s - starts_s[0]
    markers = [marker._replace(onset_s=marker.onset_s - first_s) for marker in markers]
    scalp = [s for s, c in zip(signals, channels, strict=True) if c.kind in ("scalp", "bipolar")]
    status = [s for s in signals if header.sample_bytes == 3 and s.label.lower() == "status"]
    run = Run(
        name=path.name,
        channels=channels,
        spans=[(0.0, header.n_records * header.record_s)],
        events=[],
        read=partial(_read, path, header, signals, channels, declared),
        started=header.started and header.started + timedelta(seconds=min(abs(first_s), 86400)),
        is_simulated=header.is_simulated,
        # Other amplifiers write BDF too, but without BioSemi's Status.
        reference=reference.NONE if status else None,
        events_count_pauses=True,
        findings=tuple(declared.unit_findings([signal.unit for signal in scalp])),
    )
    run = with_filters(run, [signal.lowpass_hz for signal in scalp], [s.highpass_hz for s in scalp])
    if status:
        # The bit and the jump in the signal need not fall on the very same sample.
        slack_s = max(_PAUSE_SLACK_S, 2 / run.rate_hz)
        pauses_s = _pauses_s(path, header, status[0], starts_s)
        markers += [Marker(each - slack_s, 2 * slack_s, NOT_RECORDED) for each in pauses_s]
    if not header.is_closed:
        sentence = f"{path.name} was never closed, so it may be cut short: it was read as it stands"
        run = run.noting(Finding("never_closed", sentence))
    return Contents(run, markers, stretches=_stretches(path, starts_s, header, run.rate_hz))


def _pauses_s(path: Path, header: Header, status: Signal, starts_s: Floats) -> list[float]:
    """BioSemi raises bit 16 where saving resumed, and stores no gap."""
    (part,) = _records(path, header, 0, header.n_records, [status])
    resumed = np.flatnonzero(np.diff((part.reshape(-1, 3)[:, 2] & 1).astype(np.int8)) > 0) + 1
    records, within = np.divmod(resumed, status.n_samples)
    return list(starts_s[records] + within * header.record_s / status.n_samples)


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
                    Marker(float(onset), float(duration or 0), text.decode(errors="replace"))
                    for text in texts.split(b"\x14")
                    if text
                ]
            check_event_count(path.name, len(markers))
    if len(stamps) == header.n_records and len(set(stamps.values())) == len(stamps):
        return np.array(list(stamps.values())), markers
    if header.is_discontinuous:
        raise RecordingError(
            f"{path.name} is discontinuous (EDF+D), but not every record says when it starts. "
            "Export it again, as one file per stretch if need be."
        )
    return starts_s + stamps.get(0, 0), markers


def _stretches(path: Path, starts_s: Floats, header: Header, rate_hz: float) -> list[StretchStart]:
    slack_s = max(0.5 * header.record_s / max(s.n_samples for s in header.signals), 1e-3)
    jumps_s = np.diff(starts_s) - header.record_s
    if (jumps_s < -max(slack_s, 0.1 * header.record_s)).any():
        raise RecordingError(f"{path.name} has records that overlap in time. Export it again.")
    firsts = [0, *(np.flatnonzero(np.abs(jumps_s) > slack_s) + 1).tolist()]
    return [StretchStart(round(n * header.record_s * rate_hz), float(starts_s[n])) for n in firsts]


def _read(
    path: Path,
    header: Header,
    signals: list[Signal],
    channels: list[Channel],
    declared: Declared,
    indices: Sequence[int],
    start_s: float,
    stop_s: float,
) -> Floats:
    per_record = signals[indices[0]].n_samples
    rate_hz = per_record / header.record_s
    first, skip = divmod(max(round(start_s * rate_hz), 0), per_record)
    size = round((stop_s - start_s) * rate_hz)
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
        if kind in VOLTAGES:
            scale = declared.microvolts_per(signal.unit, signal.label, path.name)
        row[:] = digital * (signal.gain * scale) + signal.intercept * scale
    return data


def _integers(part: Ints, sample_bytes: int) -> Ints:
    if sample_bytes == 2:
        return part.reshape(-1).view("<i2")
    widened = np.zeros((part.size // 3, 4), dtype=np.uint8)
    widened[:, 1:] = part.reshape(-1, 3)
    return widened.view("<i4")[:, 0] >> 8
