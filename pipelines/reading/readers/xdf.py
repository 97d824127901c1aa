"""XDF, the file of Lab Streaming Layer: one EEG stream, and markers on their own clocks."""

import logging
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from features.errors import RecordingError
from features.signals import VOLTAGES, Finding, Floats, Ints, Run, counted, listing
from pipelines.reading.contents import (
    Contents,
    Declared,
    Marker,
    StretchStart,
    check_event_count,
    kind_of,
)
from pipelines.reading.formats import Format
from pipelines.reading.stamps import Clock, clock_of

_RATE_SLACK = 0.005
# A shorter loss moves no wave by much, and a break there would cost a trial.
_BRIDGED_S = 0.02
_STRAY_S = 0.02
_LOWEST_LINE_HZ = 50


def read(path: Path, _: Format, declared: Declared) -> Contents:
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    # pyxdf applies the clock offsets. Its smoothing would hide any loss of under 500 samples.
    streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False)
    streams = [each for each in streams if len(each["time_stamps"])]
    regular = [each for each in streams if not _is_markers(each)]
    if not regular:
        raise RecordingError(f"{path.name} holds no stream of signals. Record the EEG stream too.")
    eeg = max(
        regular, key=lambda s: (_field(s["info"], "type").lower() == "eeg", s["time_series"].size)
    )
    findings = _stream_findings(path, eeg, regular)

    clock = clock_of(eeg["time_stamps"], _rate_hz(eeg))
    times_s = clock.times_s
    gaps, rate_hz, timing = _timing(clock, _rate_hz(eeg))
    findings += timing
    described = _channels(eeg)
    labels = [_field(each, "label") or f"Ch{n + 1}" for n, each in enumerate(described)]
    kinds = [kind_of(_field(each, "type") or "EEG") for each in described]
    channels = declared.channels(labels, [rate_hz] * len(labels), kinds)
    units = [_field(each, "unit") for each in described]
    is_voltage = [each.kind in VOLTAGES for each in channels]
    stated = [unit for own, unit in zip(is_voltage, units, strict=True) if own]
    findings += declared.unit_findings(stated)
    if not (all(stated) or declared.setup.uv_per_unit):
        units = [unit or "uV" for unit in units]
        findings.append(Finding("units", "the stream gives no unit, so µV were assumed"))
    scales = np.array(
        [
            declared.microvolts_per(unit, label, path.name) if own else 1
            for unit, label, own in zip(units, labels, is_voltage, strict=True)
        ]
    )

    def read_samples(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        own = eeg["time_series"][round(start_s * rate_hz) : round(stop_s * rate_hz), list(indices)]
        return (own * scales[list(indices)]).T.astype(np.float32, order="C")

    markers, n_lost = [], 0
    rising_s, before_gaps = np.maximum.accumulate(times_s), set((gaps - 1).tolist())
    for stream in filter(_is_markers, streams):
        stamps_s, texts = _marks(stream)
        check_event_count(path.name, len(texts))
        places = np.interp(stamps_s, rising_s, np.arange(len(times_s)), np.nan, np.nan)
        source = f"marker stream {_field(stream['info'], 'name')}"
        for place, text in zip(places.tolist(), texts, strict=True):
            if np.isnan(place) or int(place) in before_gaps:
                n_lost += 1
            else:
                markers.append(Marker(place / rate_hz, 0, text, source))
    if n_lost:
        findings.append(
            Finding(
                "outside_recording", f"{counted(n_lost, 'marker')} came while no EEG was recorded"
            )
        )
    run = Run(
        path.name,
        channels,
        [(0, len(times_s) / rate_hz)],
        [],
        read_samples,
        started=_started(header),
        findings=tuple(findings),
    )
    stretches = [StretchStart(n, float(times_s[n] - times_s[0])) for n in (0, *gaps.tolist())]
    return Contents(run, markers, stretches=stretches)


def _timing(clock: Clock, nominal_hz: float) -> tuple[Ints, float, list[Finding]]:
    """Return the samples that follow a gap, the rate between the gaps, and what is amiss."""
    steps_s, rate_hz, findings = np.diff(clock.times_s), nominal_hz, []
    lost_s = steps_s[clock.jumps - 1] - 1 / nominal_hz
    gaps = clock.jumps[np.abs(lost_s) > _BRIDGED_S]
    if len(lost_s):
        sentence = (
            f"the time stamps show {counted(len(lost_s), 'gap')}, "
            f"of {lost_s.clip(0).sum():.2f} s in all"
        )
        findings.append(Finding("lost_samples", sentence, "note"))
    effective_hz = 1 / float(np.delete(steps_s, gaps - 1).mean())
    if abs(effective_hz / nominal_hz - 1) > _RATE_SLACK:
        sentence = (
            f"the EEG claims {nominal_hz:g} Hz but came at {effective_hz:.1f}; samples may be lost"
        )
        findings.append(Finding("rate", sentence))
        rate_hz = effective_hz
    if clock.stray_s > _STRAY_S:
        sentence = (
            f"the EEG's time stamps stray from a steady clock by {1000 * clock.stray_s:.0f} ms, "
            "so markers may be that far off; samples may be lost"
        )
        findings.append(Finding("unsteady_clock", sentence))
    return gaps, rate_hz, findings


def _is_markers(stream: Any) -> bool:
    """Many programs declare a rate for their markers, which still come when they come."""
    is_text = _field(stream["info"], "channel_format") == "string"
    is_declared = _field(stream["info"], "type").lower().startswith(("marker", "event"))
    return is_text or is_declared or not _rate_hz(stream)


def _marks(stream: Any) -> tuple[Floats, list[str]]:
    """A stream that does keep to its rate is a trigger line, whose events are its changes."""
    stamps_s, texts = stream["time_stamps"], np.array([str(v[0]) for v in stream["time_series"]])
    is_event = np.ones(len(texts), dtype=bool)
    rate_hz = _rate_hz(stream)
    if rate_hz >= _LOWEST_LINE_HZ and len(texts) > max(np.ptp(stamps_s), 1) * rate_hz / 2:
        is_event[1:] = texts[1:] != texts[:-1]
        is_event &= ~np.isin(texts, ("", "0", "0.0"))
    return stamps_s[is_event], texts[is_event].tolist()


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
