"""BrainVision, EEGLAB and FIF files, through MNE."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from features.channels import identify
from features.errors import RecordingError
from features.signals import Channel, Floats, Kind, Run
from pipelines.reading.companions import brainvision_companions, sibling
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.markers import Declared, with_markers
from warehouse.sheets import read_text

_KINDS: dict[str, Kind] = {"eog": "eog", "ecg": "ecg", "emg": "emg", "stim": "trigger"}
_CHUNK_VALUES = 1_000_000


def read_with_mne(path: Path, declared: Declared) -> Run:
    suffix = path.suffix.lower()
    opener = {".vhdr": _brainvision, ".set": _eeglab}.get(suffix, _fif)
    with mne.use_log_level("error"):
        raw = _guarded(path, partial(opener, path))
    rate_hz, is_fif = float(raw.info["sfreq"]), opener is _fif

    def kind(label: str, mne_type: str) -> Kind | None:
        # The other formats give no type, and MNE then assumes EEG.
        own = ("scalp" if is_fif else None) if mne_type == "eeg" else _KINDS.get(mne_type, "other")
        return declared.kinds.get(label, own)

    types = raw.get_channel_types()
    channels = identify(raw.ch_names, [rate_hz] * len(types), list(map(kind, raw.ch_names, types)))
    if opener is _brainvision:
        channels = [
            _in_volts(each, mne_type) for each, mne_type in zip(channels, types, strict=True)
        ]
    started = raw.info["meas_date"]
    run = Run(
        name=path.name,
        channels=channels,
        spans=[(0.0, raw.n_times / rate_hz)],
        events=[],
        read=partial(_read, path, raw, channels),
        # Only FIF keeps UTC. MNE labels the others' local clock times as UTC too.
        started=started if is_fif or started is None else started.replace(tzinfo=None),
        lowpass_hz=raw.info["lowpass"] if raw.info["lowpass"] < rate_hz / 2 else None,
        marked_bad=frozenset(raw.info["bads"]),
        is_simulated="simulated" in (raw.info["description"] or "").lower(),
    )
    annotations = raw.annotations
    onsets_s = annotations.onset - raw.first_time
    texts = map(str, annotations.description)
    return with_markers(
        run, zip(onsets_s.tolist(), annotations.duration.tolist(), texts, strict=True)
    )


def _guarded(path: Path, action: Any) -> Any:
    """MNE's parsers meet a damaged file with errors of every kind."""
    try:
        return action()
    except (RecordingError, MemoryError, PermissionError):
        raise
    except Exception as error:
        detail = str(error).replace(str(path.parent), ".")[:300]
        raise RecordingError(
            f"{path.name} cannot be read ({type(error).__name__}: {detail}). Check that it is "
            "complete and continuous, or export it again."
        ) from error


def _brainvision(path: Path) -> Any:
    data, markers = brainvision_companions(path)
    for companion in (data, markers):
        if companion and not companion.is_file():
            raise IncompleteFileError(
                f"{path.name} needs {companion.name}, which is not beside it."
            )
    raw = mne.io.read_raw_brainvision(
        path, overrides={"data_fname": data, "marker_fname": markers or False}
    )
    header, rate_hz = read_text(path), raw.info["sfreq"]
    promised = re.search(r"^DataPoints=(\d+)", header, re.MULTILINE)
    frame_bytes = len(raw.ch_names) * (2 if "INT_16" in header else 4)
    is_ragged = "DataFormat=BINARY" in header and data and data.stat().st_size % frame_bytes
    # The Raw object has already dropped any marker beyond its data.
    last_s = mne.read_annotations(markers, sfreq=rate_hz).onset.max(initial=0) if markers else 0
    # Without DataPoints, the markers are the only witness of how long the recording was.
    needed = max(int(promised[1]) if promised else 0, (last_s - 1) * rate_hz)
    if data and (is_ragged or raw.n_times < needed):
        raise IncompleteFileError(
            f"{data.name} is truncated: it ends after {raw.n_times / rate_hz:.1f} s, before what "
            f"{path.name} or its markers describe. Copy it again."
        )
    return raw


def _in_volts(channel: Channel, mne_type: str) -> Channel:
    """MNE types a BrainVision channel as misc if its unit is no voltage, whatever its name."""
    is_mislabelled = channel.kind in ("scalp", "eog") and mne_type == "misc"
    return replace(channel, kind="other") if is_mislabelled else channel


def _eeglab(path: Path) -> Any:
    raw = mne.io.read_raw_eeglab(path)
    if Path(raw.filenames[0]).suffix.lower() == ".fdt":
        # A renamed copy still names the original's data file, which may be someone else's.
        data = sibling(path, ".fdt") or Path(raw.filenames[0])
        raw.filenames = [data]
        if (size := data.stat().st_size) != (expected := 4 * len(raw.ch_names) * raw.n_times):
            raise IncompleteFileError(
                f"{data.name} has {size:,} bytes, and {path.name} promises {expected:,}. "
                "Copy it again."
            )
    return raw


def _fif(path: Path) -> Any:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        # Writers end a file with a tag that says no tag follows; MNE reads a cut one silently.
        if path.suffix.lower() == ".fif" and b"\0\0\0\0\xff\xff\xff\xff" not in file.read():
            raise IncompleteFileError(
                f"{path.name} is truncated: it has no closing tag. Copy it again."
            )
    return mne.io.read_raw_fif(path, on_split_missing="raise")


def _read(
    path: Path,
    raw: Any,
    channels: list[Channel],
    indices: Sequence[int],
    start_s: float,
    stop_s: float,
) -> Floats:
    first, stop = (min(round(edge * raw.info["sfreq"]), raw.n_times) for edge in (start_s, stop_s))
    types = raw.get_channel_types()
    # MNE scales everything that it takes for EEG to volts, including a trigger's codes.
    scales = np.array([[1.0 if types[index] in ("stim", "misc") else 1e6] for index in indices])
    data = np.empty((len(indices), stop - first), dtype=np.float32)
    step = _CHUNK_VALUES // len(channels)
    for start in range(first, stop, step):
        end = min(start + step, stop)
        chunk = _guarded(path, partial(raw.get_data, list(indices), start, end, verbose="error"))
        np.multiply(chunk, scales, out=data[:, start - first : end - first], casting="unsafe")
    return data
