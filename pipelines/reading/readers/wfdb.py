"""WFDB records of 16-bit samples in one file, as I-CARE has them.

The `wfdb` package takes a missing unit for mV and brings an LGPL library with it. So the samples
are decoded here, and the tests compare the result with that package's.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from features.errors import RecordingError
from features.signals import VOLTAGES, Finding, Floats, Kind, Run, listing
from pipelines.reading import companions
from pipelines.reading.contents import Contents, Declared
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from userfiles.sheets import read_text

_MISSING = -32768
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+16(?:x1)?(?:\+(?P<offset>\d+))?"
    r"\s+(?P<gain>[^\s(/]+)(?:\((?P<baseline>[^)]+)\))?(?:/(?P<unit>\S*))?"
    r"\s+\S+\s+(?P<zero>\S+)(?:\s+\S+){3}\s+(?P<label>.+)"
)


@dataclass(frozen=True)
class _Signal:
    """`gain` is in steps per unit. It is NaN where the header gives none that can be used."""

    label: str
    gain: float
    baseline: float
    unit: str


@dataclass(frozen=True)
class _Record:
    """`start_s` and `end_s` count from the return of circulation, and only I-CARE gives them."""

    samples: Path
    offset_bytes: int
    rate_hz: float
    n_samples: int
    signals: list[_Signal]
    start_s: float | None
    end_s: float | None

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz


@dataclass(frozen=True)
class _Stored:
    """Where a channel lies. Its record starts `lag_s` after the EEG's."""

    record: _Record
    column: int
    lag_s: float
    scale: float = 1


def read(path: Path, _: Format, declared: Declared) -> Contents:
    eeg = _read_header(path)
    ecg, findings = _ecg_beside(path, eeg)
    places = [_Stored(eeg, column, 0) for column in range(len(eeg.signals))] + ecg
    signals = [each.record.signals[each.column] for each in places]
    kinds: list[Kind | None] = [None if each.record is eeg else "ecg" for each in places]
    channels = declared.channels(
        [signal.label for signal in signals], [each.record.rate_hz for each in places], kinds
    )
    measured = [index for index, channel in enumerate(channels) if channel.kind in VOLTAGES]
    for index in measured:
        scale = declared.microvolts_per(signals[index].unit, signals[index].label, path.name)
        places[index] = _Stored(eeg, index, 0, scale)
    findings += declared.unit_findings([signals[index].unit for index in measured])
    if void := [signals[index].label for index in measured if math.isnan(signals[index].gain)]:
        sentence = f"channels with no gain count as not recorded: {listing(void)}"
        findings.append(Finding("channels", sentence, about=", ".join(void)))
    # The end's own second is part of the record.
    if eeg.end_s and abs(eeg.end_s + 1 - (eeg.start_s or 0) - eeg.duration_s) > 1:
        sentence = f"the end time of {path.name} does not fit its length, and was ignored"
        findings.append(Finding("time", sentence, "note"))
    run = Run(
        name=path.name,
        channels=channels,
        spans=[(0.0, eeg.duration_s)],
        events=[],
        read=partial(_read, places),
        findings=tuple(findings),
        since_injury_s=eeg.start_s,
    )
    return Contents(run, [])


def _read_header(path: Path) -> _Record:
    text = read_text(path)
    lines = [own for line in text.splitlines() if (own := line.strip()) and own[0] != "#"]
    try:
        _, n_signals, rate, length = lines[0].split()[:4]
        rate_hz, n_samples = float(rate.partition("/")[0]), int(length)
        found = [match for line in lines[1:] if (match := _SIGNAL.fullmatch(line))]
        ((_, offset),) = {(match["file"], int(match["offset"] or 0)) for match in found}
        signals = list(map(_signal, found))
        is_sound = len(found) == int(n_signals) and 0 < rate_hz < math.inf and n_samples > 0
    except (ValueError, IndexError):
        is_sound = False
    if not is_sound:
        raise RecordingError(
            f"{path.name} is damaged, or is not a WFDB header of named signals in one file of "
            "format 16. Copy it again, or export the record as EDF."
        )
    samples, n_bytes = companions.wfdb(path)[0], offset + 2 * n_samples * len(signals)
    if (size := samples.stat().st_size) < n_bytes:
        raise IncompleteFileError(
            f"{samples.name} has {size:,} bytes, and its header says {n_bytes:,}. Copy it again."
        )
    start_s = end_s = None
    if companions.ICARE_NAME.fullmatch(path.name):
        start_s, end_s = _clock_s(text, "Start"), _clock_s(text, "End")
        if start_s is None:
            raise RecordingError(f'{path.name} lacks a line such as "#Start time: 4:07:23".')
    return _Record(samples, offset, rate_hz, n_samples, signals, start_s, end_s)


def _signal(match: re.Match[str]) -> _Signal:
    """The baseline is the converter's zero unless it is given, as in I-CARE 2.0."""
    gain, baseline = float(match["gain"]), float(match["baseline"] or match["zero"])
    usable = gain if gain and math.isfinite(gain) else math.nan
    return _Signal(match["label"], usable, baseline, match["unit"] or "")


def _clock_s(header: str, which: str) -> float | None:
    found = re.search(rf"^#\s*{which} time:\s*(\d+):(\d\d):(\d\d)\s*$", header, re.M | re.I)
    return 3600.0 * int(found[1]) + 60 * int(found[2]) + int(found[3]) if found else None


def _ecg_beside(path: Path, eeg: _Record) -> tuple[list[_Stored], list[Finding]]:
    """A fault in the ECG must not cost the EEG."""
    if not (header := companions.icare_ecg(path)):
        return [], []
    try:
        ecg = _read_header(header)
    except (RecordingError, FileNotFoundError) as error:
        why = "its samples are missing" if isinstance(error, OSError) else str(error).rstrip(".")
        return [], [Finding("ecg", f"{header.name} was left out: {why}", "note")]
    lag_s = (ecg.start_s or 0) - (eeg.start_s or 0)
    shared_s = min(eeg.duration_s, lag_s + ecg.duration_s) - max(lag_s, 0)
    sentence = f"{header.name} covers {max(shared_s, 0):.0f} of the EEG's {eeg.duration_s:.0f} s"
    places = [_Stored(ecg, column, lag_s) for column in range(len(ecg.signals)) if shared_s > 0]
    return places, [Finding("ecg", sentence, "note")] * (shared_s < eeg.duration_s - 1)


def _read(places: list[_Stored], indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
    """Before and after its own record, the ECG is a flat line."""
    rate_hz, start_s = places[indices[0]].record.rate_hz, max(start_s, 0)
    left = round(places[0].record.duration_s * rate_hz) - round(start_s * rate_hz)
    size = max(min(round((stop_s - start_s) * rate_hz), left), 0)
    data, frames = np.empty((len(indices), size), dtype=np.float32), {}
    for row, place in zip(data, (places[index] for index in indices), strict=True):
        record, signal = place.record, place.record.signals[place.column]
        if record.samples not in frames:
            shape = (record.n_samples, len(record.signals))
            stored = np.memmap(record.samples, "<i2", "r", record.offset_bytes, shape)
            wanted = round((start_s - place.lag_s) * rate_hz) + np.arange(size)
            frames[record.samples] = np.take(np.asarray(stored), wanted, axis=0, mode="clip")
        digital = frames[record.samples][:, place.column]
        row[:] = (digital - signal.baseline) * (place.scale / signal.gain)
        row[digital == _MISSING] = np.nan
    return data
