"""Persyst: a `.lay` of text, and interleaved samples in a `.dat`.

MNE ignores the channels' numbers, the header's length and `[SampleTimes]`, and stops at an empty
birth date or a Windows path. So the layout is read here.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from features.errors import RecordingError
from features.signals import Finding, Floats, Run
from pipelines.reading.companions import persyst
from pipelines.reading.contents import Contents, Declared, Marker, StretchStart
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from pipelines.reading.times import later_start
from userfiles.sheets import read_text

_SAMPLE_TYPES = {"0": "<i2", "7": "<i4"}
_DATE_FORMS = ("%Y.%m.%d", "%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y-%m-%d", "%Y/%m/%d")
_DAY_S, _HOUR_S = 86400, 3600
_PAUSE_SLACK_S = 0.01


def read(path: Path, _: Format, declared: Declared) -> Contents:
    layout, (data,) = read_text(path), persyst(path)
    info = {key.lower(): value for key, value in _pairs(layout, "FileInfo")}
    is_interleaved = info.get("filetype", "interleaved").lower() == "interleaved"
    if not is_interleaved or info["datatype"] not in _SAMPLE_TYPES:
        raise RecordingError(
            f"{path.name} does not describe interleaved samples of 16 or 32 bits. Export it as EDF."
        )
    rate_hz, uv_per_count = float(info["samplingrate"]), float(info["calibration"])
    labels = _labels(path, layout, int(info["waveformcount"]))
    frame = np.dtype((_SAMPLE_TYPES[info["datatype"]], (len(labels),)))
    header_bytes = int(info.get("headerlength") or 0)
    n_samples, n_over = divmod(data.stat().st_size - header_bytes, frame.itemsize)

    # A comment's time counts stored samples, and no pauses.
    comments = [line.split(",", 4) for line in _lines(layout, "Comments")]
    markers = [Marker(float(c[0]), float(c[1]), c[4]) for c in comments if len(c) == 5]
    times_s = sorted((int(key), float(value)) for key, value in _pairs(layout, "SampleTimes"))
    needed = [1, *((m.onset_s - 1) * rate_hz for m in markers), *(at for at, _ in times_s)]
    if n_over or n_samples < max(needed):
        raise IncompleteFileError(
            f"{data.name} is truncated: it ends after {n_samples / rate_hz:.1f} s, within a sample "
            f"or before what {path.name} describes. Copy it again."
        )

    def read_samples(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        stored = np.memmap(data, frame.base, "r", header_bytes, (n_samples, len(labels)))
        counts = stored[round(start_s * rate_hz) : round(stop_s * rate_hz), list(indices)]
        return np.multiply(np.asarray(counts).T, uv_per_count, dtype=np.float32, order="C")

    started, findings = _started(layout, times_s)
    run = Run(
        path.name,
        declared.channels(labels, [rate_hz] * len(labels), [None] * len(labels)),
        [(0, n_samples / rate_hz)],
        [],
        read_samples,
        started=started,
        findings=tuple(findings),
    )
    stretches = [
        StretchStart(sample, started + timedelta(seconds=offset_s) if started else offset_s)
        for sample, offset_s in _pauses(times_s, rate_hz)
    ]
    return Contents(run, markers, stretches=stretches)


def _lines(layout: str, section: str) -> list[str]:
    found = re.search(rf"^\[{section}\](.*?)(^\[|\Z)", layout, re.MULTILINE | re.DOTALL | re.I)
    return [line.strip() for line in found[1].splitlines()] if found else []


def _pairs(layout: str, section: str) -> list[tuple[str, str]]:
    split = (line.rpartition("=") for line in _lines(layout, section) if "=" in line)
    return [(key.strip(), value.strip()) for key, _, value in split]


def _labels(path: Path, layout: str, n_channels: int) -> list[str]:
    """The number after each label is its place in the samples, whatever the order of the lines."""
    numbered = sorted((int(number), label) for label, number in _pairs(layout, "ChannelMap"))
    if [number for number, _ in numbered] != list(range(1, n_channels + 1)):
        raise RecordingError(
            f"{path.name} has {n_channels} channels, but its ChannelMap does not name each of 1 "
            f"to {n_channels} once. Export it again."
        )
    return [label for _, label in numbered]


def _started(
    layout: str, times_s: Sequence[tuple[int, float]]
) -> tuple[datetime | None, list[Finding]]:
    """`[SampleTimes]` count from the midnight before the test, though some writers start at 0."""
    patient = {key.lower(): value for key, value in _pairs(layout, "Patient")}
    text = f"{patient.get('testdate')} {patient.get('testtime', '').partition('.')[0]}"
    for form in _DATE_FORMS:
        with suppress(ValueError):
            tested = datetime.strptime(text, f"{form} %H:%M:%S")
            first_s = dict(times_s).get(0, 0)
            sampled = tested.replace(hour=0, minute=0, second=0) + timedelta(seconds=first_s)
            return later_start(tested, sampled if 0 < first_s < 30 * _DAY_S else None)
    return None, []


def _pauses(times_s: Sequence[tuple[int, float]], rate_hz: float) -> list[tuple[int, float]]:
    """Return the first sample and the offset of each stretch. Many entries mark no pause."""
    found = [(0, 0.0)]
    zero_s = times_s[0][1] - times_s[0][0] / rate_hz if times_s else 0
    for sample, time_s in times_s[1:]:
        expected_s = found[-1][1] + (sample - found[-1][0]) / rate_hz
        # The count may start again at midnight. A change of clocks sets it back an hour at most.
        if (behind_s := expected_s - (time_s - zero_s)) > _HOUR_S + 60:
            zero_s -= _DAY_S * max(1, round(behind_s / _DAY_S))
        if abs(time_s - zero_s - expected_s) > max(_PAUSE_SLACK_S, 1.5 / rate_hz):
            found.append((sample, time_s - zero_s))
    return found
