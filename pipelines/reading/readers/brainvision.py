"""BrainVision, continuous or in segments."""

import math
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import mne

from features.errors import RecordingError
from pipelines.reading.companions import brainvision
from pipelines.reading.contents import (
    Contents,
    Declared,
    StretchStart,
    check_event_count,
    microvolts_per,
)
from pipelines.reading.edf_header import IncompleteFileError
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import (
    Opened,
    annotations_of,
    contents_of,
    has_place,
    refuse_averages,
)
from userfiles.sheets import count_lines, read_text

# MNE takes these to volts, and leaves other spellings as they are.
_SCALED = ("V", "mV", "\u00b5V", "uV", "nV")
_UNREADABLE = {
    "text with a channel in each row": {"DataFormat": "ASCII", "DataOrientation": "VECTORIZED"},
    "unsigned integers": {"BinaryFormat": "UINT_16"},
    "big-endian integers": {"BinaryFormat": "INT_16", "UseBigEndianOrder": "YES"},
    "spectra": {"DataType": "FREQUENCYDOMAIN"},
}
_DATED_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,\n]*,(\d+),[^,\n]*,[^,\n]*,(\d{20})", re.M)


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    header, (data, *markers) = read_text(path), brainvision(path)
    if markers:
        check_event_count(markers[0].name, count_lines(markers[0]) - 100)
    if _setting(header, "Averaged").upper() == "YES":
        raise refuse_averages(path)
    for what, settings in _UNREADABLE.items():
        if all(_setting(header, key).upper() == value for key, value in settings.items()):
            raise RecordingError(
                f"{path.name} holds {what}, which cannot be read. Export the signal as binary "
                "IEEE_FLOAT_32."
            )
    with tempfile.TemporaryDirectory() as folder:
        # MNE takes only lower-case suffixes, and reads both files at once.
        own, *marks = (
            Path(shutil.copyfile(each, Path(folder, each.name.lower())))
            for each in (path, *markers)
        )
        overrides = {"data_fname": data.absolute(), "marker_fname": marks[0] if marks else False}
        raw = mne.io.read_raw_brainvision(
            own, eog=(), misc=[], overrides=overrides, verbose="error"
        )
    marker_text = read_text(markers[0]) if markers else ""
    _check_length(path, data, header, raw, marker_text)

    section = re.search(r"^\[Channel Infos\](.*?)(^\[|\Z)", header, re.MULTILINE | re.DOTALL | re.I)
    lines = dict(re.findall(r"^Ch(\d+)=(.*)", section[1] if section else "", re.MULTILINE | re.I))
    fields = [[*lines.get(str(n + 1), "").split(","), "", "", ""] for n in range(len(raw.ch_names))]
    units = [each[3].strip().replace("\u00c2", "") or "uV" for each in fields]
    opened = Opened(
        raw,
        kinds=["scalp" if has_place(each) else None for each in raw.info["chs"]],
        scales=[1e6 if unit in _SCALED else microvolts_per(unit) or math.nan for unit in units],
        references=[each[1].strip() or None for each in fields],
        stretches=_stretches(marker_text),
    )
    if _setting(header, "SegmentationType").upper() == "MARKERBASED":
        opened = _in_segments(path, opened, _setting(header, "SegmentDataPoints"))
    return contents_of(path, format_, declared, opened)


def _setting(header: str, key: str) -> str:
    found = re.search(rf"^{key}=(.*)", header, re.MULTILINE | re.I)
    return found[1].strip() if found else ""


def _stretches(markers: str) -> list[StretchStart]:
    """The recorder dates each segment. An anonymiser may have given them all one date."""
    firsts: dict[datetime, int] = {}
    for position, text in _DATED_SEGMENT.findall(markers):
        with suppress(ValueError):
            firsts.setdefault(datetime.strptime(text, "%Y%m%d%H%M%S%f"), max(int(position) - 1, 0))
    dates = {0: None} | {sample: moment for moment, sample in firsts.items()}
    return [StretchStart(sample, dates[sample]) for sample in sorted(dates)]


def _check_length(path: Path, data: Path, header: str, raw: Any, markers: str) -> None:
    frame_bytes = len(raw.ch_names) * (2 if "INT_16" in header else 4)
    is_binary = _setting(header, "DataFormat") == "BINARY" and path.suffix.lower() == ".vhdr"
    # Without DataPoints, the markers are the only witness of how long the recording was.
    last = max(
        map(int, re.findall(r"^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", markers, re.MULTILINE)), default=0
    )
    needed = max(int(_setting(header, "DataPoints") or 0), last - 1 - raw.info["sfreq"])
    if (is_binary and data.stat().st_size % frame_bytes) or raw.n_times < needed:
        raise IncompleteFileError(
            f"{data.name} is truncated: it ends after {raw.n_times / raw.info['sfreq']:.1f} s, "
            f"before what {path.name} or its markers describe. Copy it again."
        )


def _in_segments(path: Path, opened: Opened, size: str) -> Opened:
    markers = annotations_of(opened.raw)
    zeros_s = [each.onset_s for each in markers if each.text.lower().startswith("time 0")]
    if not (zeros_s and size.isdecimal()):
        raise RecordingError(
            f"{path.name} is cut into segments, but lacks their length or their Time 0 markers. "
            "Export it again, or export the continuous recording."
        )
    zero = round(zeros_s[0] * opened.raw.info["sfreq"]) % int(size)
    return replace(opened, epoch_size=int(size), epoch_zero=zero)
