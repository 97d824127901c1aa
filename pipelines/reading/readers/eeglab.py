"""EEGLAB, continuous or epoched."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from pymatreader import read_mat
from scipy.io import loadmat

from features import reference
from pipelines.reading.companions import sibling
from pipelines.reading.contents import Contents, Declared, Marker
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of, end_to_end, open_raw

# An older file keeps all in one structure, which is slow to load again if it holds the samples.
_SMALL_BYTES = 200_000_000


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    try:
        opened = Opened(_open(mne.io.read_raw_eeglab, path))
    except TypeError as error:
        if "trials" not in str(error):
            raise
        opened = _epochs(path)
    else:
        _find_samples(path, opened.raw)
    # MNE takes every channel for µV and scales it to volts, a trigger's codes included.
    scales = [1e6] * len(opened.raw.ch_names)
    return contents_of(
        path, format_, declared, replace(opened, scales=scales, reference=_reference(path))
    )


def _open(reader: Callable[..., Any], path: Path) -> Any:
    if sibling(path, ".fdt"):
        return open_raw(reader, path, ".set", ".fdt")
    return reader(path, verbose="error")  # it may name a data file of another name beside it


def _find_samples(path: Path, raw: Any) -> None:
    if Path(raw.filenames[0]).suffix.lower() == ".fdt":
        # A renamed copy still names the original's data file, which may be someone else's.
        data = sibling(path, ".fdt") or Path(raw.filenames[0])
        raw.filenames = [data]
        if (size := data.stat().st_size) != (expected := 4 * len(raw.ch_names) * raw.n_times):
            raise IncompleteFileError(
                f"{data.name} has {size:,} bytes, and {path.name} promises {expected:,}. "
                "Copy it again."
            )


def _reference(path: Path) -> str | None:
    is_small = path.stat().st_size < _SMALL_BYTES
    try:
        fields = loadmat(path, variable_names=["ref", "EEG"][: 1 + is_small], squeeze_me=True)
        own = fields["EEG"]["ref"].item() if "EEG" in fields else fields["ref"]
    except NotImplementedError:  # MATLAB's v7.3
        fields = read_mat(path, variable_names=["ref", "EEG"][: 1 + is_small])
        own = fields.get("EEG", fields).get("ref")
    except (KeyError, ValueError):
        return None
    return None if own is None else reference.parse(str(own))


def _epochs(path: Path) -> Opened:
    """MNE merges the names of each epoch's events and drops their times, so they are read here."""
    fields = read_mat(path)
    fields = fields.get("EEG", fields)
    n_epochs = int(fields["trials"])
    events = np.c_[np.arange(n_epochs), np.zeros(n_epochs, int), np.ones(n_epochs, int)]
    epochs = _open(partial(mne.read_epochs_eeglab, events=events, event_id={"epoch": 1}), path)
    opened = end_to_end(epochs)
    if isinstance(fields["data"], str) and (own := sibling(path, ".fdt")):
        # A renamed copy still names the original's data file.
        samples = np.fromfile(own, "<f4").reshape(opened.raw.n_times, -1).T
        opened = replace(
            opened, raw=mne.io.RawArray(1e-6 * samples.astype(float), epochs.info, verbose="error")
        )
    listed = fields["event"]
    rows = (
        listed
        if isinstance(listed, list)
        else [
            {"type": kind, "latency": latency}
            for kind, latency in zip(listed["type"], listed["latency"], strict=True)
        ]
    )
    rate_hz = epochs.info["sfreq"]
    markers = [Marker((float(row["latency"]) - 1) / rate_hz, 0, str(row["type"])) for row in rows]
    return replace(opened, markers=markers)
