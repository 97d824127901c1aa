"""XDF, the file of Lab Streaming Layer: one EEG stream, and markers on their own clocks."""

import logging
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from features.errors import RecordingError
from features.signals import VOLTAGES, Finding, Floats, Run, listing
from pipelines.reading.contents import Contents, Declared, Marker, check_event_count, kind_of
from pipelines.reading.formats import Format

_RATE_SLACK = 0.005
_GAP_SAMPLES = 5


def read(path: Path, _: Format, declared: Declared) -> Contents:
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    # pyxdf applies the clock offsets, and smooths the time stamps between gaps.
    streams, header = pyxdf.load_xdf(path)
    streams = [each for each in streams if len(each["time_stamps"])]
    regular = [
        each
        for each in streams
        if _rate_hz(each) and _field(each["info"], "channel_format") != "string"
    ]
    if not regular:
        raise RecordingError(f"{path.name} holds no stream of signals. Record the EEG stream too.")
    eeg = max(
        regular, key=lambda s: (_field(s["info"], "type").lower() == "eeg", s["time_series"].size)
    )
    findings = _stream_findings(path, eeg, regular)

    rate_hz, stamps_s = _rate_hz(eeg), eeg["time_stamps"]
    if abs((effective_hz := float(eeg["info"]["effective_srate"])) / rate_hz - 1) > _RATE_SLACK:
        sentence = (
            f"the EEG claims {rate_hz:g} Hz but came at {effective_hz:.1f}; samples may be lost"
        )
        findings.append(Finding("rate", sentence))
        rate_hz = effective_hz
    described = _channels(eeg)
    labels = [_field(each, "label") or f"Ch{n + 1}" for n, each in enumerate(described)]
    kinds = [kind_of(_field(each, "type") or "EEG") for each in described]
    channels = declared.channels(labels, [rate_hz] * len(labels), kinds)
    units = [_field(each, "unit") for each in described]
    is_voltage = [each.kind in VOLTAGES for each in channels]
    if any(own and not unit for own, unit in zip(is_voltage, units, strict=True)):
        findings.append(Finding("units", "the stream gives no unit, so µV were assumed"))
    scales = np.array(
        [
            declared.microvolts_per(unit or "uV", label, path.name) if own else 1
            for unit, label, own in zip(units, labels, is_voltage, strict=True)
        ]
    )

    def read_samples(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        own = eeg["time_series"][round(start_s * rate_hz) : round(stop_s * rate_hz), list(indices)]
        return (own * scales[list(indices)]).T.astype(np.float32, order="C")

    is_gap = np.diff(stamps_s) > _GAP_SAMPLES / rate_hz
    markers, n_lost = [], 0
    for stream in streams:
        if not any(stream is each for each in regular):
            check_event_count(path.name, len(stream["time_stamps"]))
            places = np.interp(
                stream["time_stamps"], stamps_s, np.arange(len(stamps_s)), np.nan, np.nan
            )
            source = f"marker stream {_field(stream['info'], 'name')}"
            for place, values in zip(places.tolist(), stream["time_series"], strict=True):
                if np.isnan(place) or is_gap[min(int(place), len(is_gap) - 1)]:
                    n_lost += 1
                else:
                    markers.append(Marker(place / rate_hz, 0, str(values[0]), source))
    if n_lost:
        findings.append(
            Finding("outside_recording", f"{n_lost} markers came while no EEG was recorded")
        )
    run = Run(
        path.name,
        channels,
        [(0, len(stamps_s) / rate_hz)],
        [],
        read_samples,
        started=_started(header),
        findings=tuple(findings),
    )
    return Contents(run.split_at(((np.flatnonzero(is_gap) + 1) / rate_hz).tolist()), markers)


def _stream_findings(path: Path, eeg: Any, regular: list[Any]) -> list[Finding]:
    findings = []
    if "footer" not in eeg:
        findings.append(
            Finding("never_closed", f"{path.name} was never closed, so it may be cut short")
        )
    if others := [each["info"] for each in regular if each is not eeg]:
        sentence = f"the streams {listing(_field(each, 'name') for each in others)} were left out"
        is_eeg = any(_field(each, "type").lower() == "eeg" for each in others)
        findings.append(Finding("streams", sentence, "warn" if is_eeg else "note"))
    return findings


def _field(node: Any, key: str) -> Any:
    """pyxdf gives each XML element as a list, which may be empty or hold None."""
    return (node and next(iter(node.get(key) or []), None)) or ""


def _rate_hz(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _channels(stream: Any) -> list[Any]:
    listed = (_field(_field(stream["info"], "desc"), "channels") or {}).get("channel", [])
    n_channels = stream["time_series"].shape[1]
    return listed if len(listed) == n_channels else [None] * n_channels


def _started(header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_field(header["info"], "datetime"))
    except ValueError:
        return None
