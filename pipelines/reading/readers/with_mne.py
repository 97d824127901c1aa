"""Any format that MNE reads. It guesses types and zones, so only what a format states is kept."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from features.errors import RecordingError
from features.signals import VOLTAGES, Finding, Floats, Kind, Run
from pipelines.reading.companions import sibling
from pipelines.reading.contents import (
    Contents,
    Declared,
    Marker,
    StretchStart,
    kind_of,
    with_filters,
)
from pipelines.reading.formats import Format

# Few enough to stay in the processor's cache while MNE transposes and scales them.
_CHUNK_VALUES = 300_000
_OPTIONS = {"nicolet": {"ch_type": "eeg"}}
_SUFFIXES = {"nicolet": (".data", ".head")}
# MNE leaves eXimia in µV, and calls every channel of a MEF a depth electrode.
_IN_MICROVOLTS, _MISTYPED = ("eximia",), ("mef",)


@dataclass(frozen=True)
class Opened:
    """MNE's Raw, and what a format's own module knows better.

    `scales` take each channel to µV, or to its codes; NaN marks one that is no voltage. Without
    them, all but triggers are in volts. A file of epochs holds them end to end, `epoch_size`
    samples each, with time zero at `epoch_zero`.
    """

    raw: Any
    kinds: Sequence[Kind | None] | None = None
    scales: Sequence[float] | None = None
    references: Sequence[str | None] = ()
    reference: str | None = None
    markers: Sequence[Marker] | None = None
    epoch_size: int | None = None
    epoch_zero: int = 0
    findings: Sequence[Finding] = field(default_factory=list)
    stretches: Sequence[StretchStart] = ()


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    name = format_.reader
    reader = partial(getattr(mne.io, f"read_raw_{name}"), **_OPTIONS.get(name, {}))
    raw = open_raw(reader, path, *_SUFFIXES.get(name, format_.suffixes))
    kinds = [None] * len(raw.ch_names) if name in _MISTYPED else None
    scales = [1] * len(raw.ch_names) if name in _IN_MICROVOLTS else None
    return contents_of(path, format_, declared, Opened(raw, kinds, scales))


def open_raw(reader: Callable[..., Any], path: Path, *suffixes: str) -> Any:
    """Call a reader that knows each suffix in one case only. It is handed the first.

    Files that are spelt otherwise get links under those names, which last as long as the Raw.
    """
    files = {
        path.stem + suffix: own
        for suffix in suffixes
        if (own := path if suffix.lower() == path.suffix.lower() else sibling(path, suffix))
    }
    if all(name == own.name for name, own in files.items()):
        return reader(next(iter(files.values())), verbose="error")
    folder = tempfile.TemporaryDirectory()
    for name, own in files.items():
        try:
            Path(folder.name, name).symlink_to(own.absolute())
        except OSError:  # Windows lets few users make links
            (shutil.copytree if own.is_dir() else shutil.copyfile)(own, Path(folder.name, name))
    raw = reader(Path(folder.name, next(iter(files))), verbose="error")
    weakref.finalize(raw, folder.cleanup)
    return raw


def contents_of(path: Path, format_: Format, declared: Declared, opened: Opened) -> Contents:
    raw, info = opened.raw, opened.raw.info
    rate_hz, types = float(info["sfreq"]), raw.get_channel_types()
    points = {each["ch_name"]: each["loc"][:3] for each in info["chs"]}
    kinds = opened.kinds or stated_kinds(raw, format_)
    channels = declared.channels(raw.ch_names, [rate_hz] * len(types), kinds, opened.references)
    scales = np.array(opened.scales or [1 if t == "stim" else 1e6 for t in types], float)
    is_odd = np.isnan(scales) & [each.kind in VOLTAGES for each in channels]
    run = Run(
        name=path.name,
        channels=[
            replace(c, kind="other") if odd else c for c, odd in zip(channels, is_odd, strict=True)
        ],
        spans=[(0.0, raw.n_times / rate_hz)],
        events=[],
        read=partial(_read, raw, np.nan_to_num(scales, nan=1)),
        started=_started(info["meas_date"], format_),
        marked_bad=frozenset(info["bads"]),
        is_simulated="simulated" in (info["description"] or "").lower(),
        reference=opened.reference,
        findings=tuple(opened.findings),
    )
    if is_odd.any():
        names = ", ".join(np.array(raw.ch_names)[is_odd][:6])
        run = run.noting(Finding("units", f"the unit of {names} is no voltage, so it was left out"))
    if info["lowpass"] < rate_hz / 2:
        run = with_filters(run, [info["lowpass"]], [info["highpass"]])
    markers = annotations_of(raw) if opened.markers is None else opened.markers
    if opened.epoch_size:
        run, markers = _epoched(run, markers, opened.epoch_size, opened.epoch_zero)
    return Contents(run, markers, points, opened.stretches)


def stated_kinds(raw: Any, format_: Format) -> list[Kind | None]:
    """MNE calls a channel EEG if it knows no better. A position is then the only evidence."""
    return [
        kind_of(own) if own != "eeg" or format_.has_types or has_place(each) else None
        for own, each in zip(raw.get_channel_types(), raw.info["chs"], strict=True)
    ]


def has_place(channel: Any) -> bool:
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def annotations_of(raw: Any) -> list[Marker]:
    annotations = raw.annotations
    onsets_s = (annotations.onset - raw.first_time).tolist()
    texts = map(str, annotations.description)
    return list(map(Marker, onsets_s, annotations.duration.tolist(), texts))


def end_to_end(epochs: Any) -> Opened:
    """Lay MNE's Epochs out as one Raw."""
    data = np.hstack(epochs.get_data(verbose="error"))
    zero = round(-epochs.tmin * epochs.info["sfreq"])
    raw = mne.io.RawArray(data, epochs.info, verbose="error")
    return Opened(raw, epoch_size=len(epochs.times), epoch_zero=zero)


def refuse_averages(path: Path) -> RecordingError:
    return RecordingError(
        f"{path.name} holds averages, and single trials are needed. Export the continuous "
        "recording, or its epochs before averaging."
    )


def _epoched(run: Run, markers: Sequence[Marker], size: int, zero: int) -> tuple[Run, list[Marker]]:
    rate_hz = run.rate_hz
    edges_s = np.arange(0, round(run.spans[0][1] * rate_hz), size) / rate_hz
    epoch_ms = (-1000 * zero / rate_hz, 1000 * (size - 1 - zero) / rate_hz)
    return replace(run, epoch_ms=epoch_ms).split_at(edges_s.tolist()), [
        each._replace(is_context=abs(round(each.onset_s * rate_hz) % size - zero) > 1)
        for each in markers
    ]


def _started(moment: datetime | None, format_: Format) -> datetime | None:
    if moment is None or format_.clock == "utc":
        return moment
    return (moment if format_.clock == "local" else moment.astimezone()).replace(tzinfo=None)


def _read(
    raw: Any, scales: Floats, indices: Sequence[int], start_s: float, stop_s: float
) -> Floats:
    first, stop = (min(round(edge * raw.info["sfreq"]), raw.n_times) for edge in (start_s, stop_s))
    data, picks = np.empty((len(indices), stop - first), dtype=np.float32), list(indices)
    step = _CHUNK_VALUES // len(scales)
    for start in range(first, stop, step):
        end = min(start + step, stop)
        chunk = raw.get_data(picks, start, end, verbose="error")
        np.multiply(
            chunk, scales[picks, None], out=data[:, start - first : end - first], casting="unsafe"
        )
    return data
