"""Neuroscan's CNT, whose header says neither the size of a sample nor the order of its date."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from features.signals import Finding
from pipelines.reading.contents import Contents, Declared
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    findings = []
    try:
        raw = mne.io.read_raw_cnt(path, verbose="error")
    except RuntimeError:
        sizes = {
            bits: mne.io.read_raw_cnt(
                path, data_format=f"int{bits}", recompute_n_samples=True, verbose="error"
            )
            for bits in (16, 32)
        }
        bits = 32 if _alternates(sizes[16]) else 16
        raw = sizes[bits]
        findings.append(
            Finding("sample_size", f"the header's length is wrong; it was read as {bits}-bit")
        )
    # MNE makes up a position for every channel, so only the labels say which are on the scalp.
    opened = Opened(raw, kinds=[None] * len(raw.ch_names), findings=findings)
    contents = contents_of(path, format_, declared, opened)
    run, started = contents.run, contents.run.started
    if started and started.month != started.day <= 12:
        finding = Finding("time", "its date could be day or month first, so it is undated", "note")
        run = replace(run, started=None).noting(finding)
    return Contents(run, contents.markers)


def _alternates(raw: Any) -> bool:
    """Whether samples read as 16-bit are halves of 32-bit ones, whose upper half barely moves."""
    data = raw.get_data(stop=20_000, verbose="error")
    counts = np.round(data / [[each["cal"] * each["range"]] for each in raw.info["chs"]])
    return bool(np.isin(counts, (0, -1)).mean() > 0.4)
