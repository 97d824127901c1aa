"""FIF, continuous or epoched."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from features.labels import code_of, event_labels, is_code
from features.signals import VOLTAGES, Finding
from pipelines.reading.companions import fif, tail
from pipelines.reading.contents import Contents, Declared, Marker
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import (
    Opened,
    contents_of,
    end_to_end,
    refuse_averages,
    stated_kinds,
)

# Writers end a file with a tag that says no tag follows; MNE reads a cut one silently.
_CLOSING_TAG = b"\0\0\0\0\xff\xff\xff\xff"
_LARGEST_V = 0.05


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    for part in [path, *fif(path)] if path.suffix.lower() == ".fif" else []:
        if _CLOSING_TAG not in tail(part):
            raise IncompleteFileError(
                f"{part.name} is truncated: it has no closing tag. Copy it again."
            )
    opened = _open(path)
    raw = opened.raw
    kinds = stated_kinds(raw, format_)
    channels = declared.channels(raw.ch_names, [1.0] * len(kinds), kinds)
    scales = [
        _scale(raw, index, own, is_voltage=channel.kind in VOLTAGES)
        for index, (own, channel) in enumerate(zip(raw.get_channel_types(), channels, strict=True))
    ]
    pending = [each for each in raw.info["projs"] if not each["active"]]
    n_averages = sum("average eeg" in each["desc"].lower() for each in pending)
    sentence = "the file's pending projectors were not applied; apply them before saving"
    findings = [Finding("projectors", sentence)] * (len(pending) > n_averages)
    contents = contents_of(
        path, format_, declared, replace(opened, scales=scales, findings=findings)
    )
    return replace(contents, run=replace(contents.run, asks_for_average=bool(n_averages)))


def _open(path: Path) -> Opened:
    try:
        return Opened(mne.io.read_raw_fif(path, on_split_missing="raise", verbose="error"))
    except ValueError:
        content = mne.what(path)
        if content == "evoked":
            raise refuse_averages(path) from None
        if content != "epochs":
            raise
    epochs = mne.read_epochs(path, proj=False, verbose="error")
    opened, names = end_to_end(epochs), {code: name for name, code in epochs.event_id.items()}
    zeros_s = (np.arange(len(epochs)) * len(epochs.times) + opened.epoch_zero) / epochs.info[
        "sfreq"
    ]
    markers = [
        Marker(zero_s, 0, names[code], aliases=_aliases(names[code], code))
        for zero_s, code in zip(zeros_s.tolist(), epochs.events[:, 2].tolist(), strict=True)
    ]
    return replace(opened, markers=markers)


def _aliases(name: str, code: int) -> tuple[str, ...]:
    """MNE numbers names as it meets them, so the number is no code if the name is one."""
    return () if is_code(code_of(event_labels(name))) else (*name.split("/"), str(code))


def _scale(raw: Any, index: int, mne_type: str, *, is_voltage: bool) -> float:
    """MNE drops the unit of a channel that is typed misc, whether it holds volts or µV."""
    if mne_type not in ("misc", "stim"):
        return 1e6
    sample = raw.get_data([index], 0, 50_000, verbose="error") if is_voltage else np.ones(2)
    return 1e6 if is_voltage and np.nanstd(sample) < _LARGEST_V else 1
