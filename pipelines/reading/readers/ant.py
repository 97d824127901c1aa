"""ANT Neuro's CNT, through ANT's own library.

MNE drops each channel's reference and the pauses that the `.seg` lists, and it asks for the
patient's birth date, which crashes the library if the file has none.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from antio import read_cnt
from antio.parser import read_info, read_meas_date, read_triggers

from features.channels import channel_name
from features.errors import RecordingError
from features.reference import MIXED
from features.signals import VOLTAGES, Floats, Run
from pipelines.reading.companions import sibling
from pipelines.reading.contents import Contents, Declared, Marker, StretchStart, microvolts_per
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import open_raw
from userfiles.sheets import read_text

_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
_CHUNK_SAMPLES = 100_000


def read(path: Path, _: Format, declared: Declared) -> Contents:
    segments = _later_segments(path)
    cnt = open_raw(lambda own, verbose: read_cnt(own), path, ".cnt", ".evt", ".seg", ".trg")
    rate_hz, n_samples = float(cnt.get_sample_frequency()), cnt.get_sample_count()
    labels, units, references, *_rest = read_info(cnt)
    factors = list(map(microvolts_per, units))
    channels = declared.channels(
        labels,
        [rate_hz] * len(labels),
        [
            "other" if not factor else None if re.match(r"BIP\d", label) else "scalp"
            for label, factor in zip(labels, factors, strict=True)
        ],
    )
    # These name the amplifier's reference input, so a second one does not make a bipolar montage.
    channels = [
        replace(each, reference=each.reference or channel_name(own) or None)
        for each, own in zip(channels, references, strict=True)
    ]
    is_mixed = len({each.reference for each in channels if each.kind == "scalp"} - {None}) > 1

    def read_samples(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        first, stop = (min(round(edge * rate_hz), n_samples) for edge in (start_s, stop_s))
        scales = [
            declared.microvolts_per(units[n], labels[n], path.name)
            if channels[n].kind in VOLTAGES
            else 1
            for n in indices
        ]
        parts = [
            cnt.get_samples_as_nparray(at, min(at + _CHUNK_SAMPLES, stop))[list(indices)]
            for at in range(first, stop, _CHUNK_SAMPLES)
        ]
        return np.hstack(parts) * np.array(scales, np.float32)[:, None]

    run = Run(
        path.name,
        channels,
        [(0, n_samples / rate_hz)],
        [],
        read_samples,
        started=read_meas_date(cnt),
        reference=MIXED if is_mixed else None,
    )
    firsts = (n_samples - np.cumsum([size for _day, size in segments][::-1])[::-1]).tolist()
    if segments and firsts[0] <= 0:
        raise RecordingError(f"{path.name} is shorter than its .seg file says. Copy both again.")
    later = [StretchStart(first, own[0]) for first, own in zip(firsts, segments, strict=True)]
    stretches = [StretchStart(0, run.started), *later]
    return Contents(run, _markers(cnt, rate_hz), stretches=stretches)


def _markers(cnt: Any, rate_hz: float) -> list[Marker]:
    """The time for which the amplifier was unplugged is marked bad."""
    samples, lengths, texts, _, unplugged = read_triggers(cnt)
    for first in unplugged["start"]:
        stop = min((each for each in unplugged["stop"] if each >= first), default=first)
        samples, lengths = [*samples, first], [*lengths, stop - first]
        texts = [*texts, "BAD_disconnection"]
    listed = zip(samples, lengths, texts, strict=True)
    return [Marker(sample / rate_hz, length / rate_hz, text) for sample, length, text in listed]


def _later_segments(path: Path) -> list[tuple[datetime, int]]:
    """Each segment but the first has a line: its day, a fraction of a second, and its samples."""
    if not (own := sibling(path, ".seg")):
        return []
    text = read_text(own)
    count = re.match(r"\s*NumberSegments=\s*(\d+)", text)
    rows = re.findall(r"^\s*(\d\S*)[ \t]+(\d\S*)[ \t]+(\d+)\s*$", text, re.MULTILINE)
    # ANT's library would crash on this.
    if not count or int(count[1]) != len(rows) + 1:
        raise RecordingError(
            f"{own.name} does not list as many segments as it counts. Copy it again."
        )
    return [
        (_DAY_ZERO + timedelta(seconds=round(float(day) * 86400) + float(fraction)), int(n_samples))
        for day, fraction, n_samples in rows
    ]
