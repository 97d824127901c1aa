"""Curry 7 to 9. MNE scales only µV, and keeps Curry's axes: x to the left and y to the back."""

import math
import re
from dataclasses import replace
from pathlib import Path

import mne

from features.errors import RecordingError
from pipelines.reading.contents import Contents, Declared, kind_of, microvolts_per
from pipelines.reading.formats import Format
from pipelines.reading.readers.with_mne import Opened, contents_of, open_raw
from userfiles.sheets import read_text

_SUFFIXES = {
    ".dap": (".dat", ".dap", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
}
_UNREADABLE = {
    "is stored channel by channel": r"(DataSampOrder|DATA_SAMP_ORDER)\s*=\s*CHAN",
    "is cut into epochs": r"(NumTrials|NUM_TRIALS)\s*=\s*([2-9]|\d\d)",
    "is compressed": r"DataGuid\s*=\s*\{2912E8D8",
}


def read(path: Path, format_: Format, declared: Declared) -> Contents:
    header = read_text(path if format_.is_header else format_.companions(path)[0])
    if why := next((why for why, form in _UNREADABLE.items() if re.search(form, header)), None):
        raise RecordingError(
            f"{path.name} {why}, which cannot be read. Export it as continuous raw floats, or EDF."
        )
    raw = open_raw(mne.io.read_raw_curry, path, *_SUFFIXES[path.suffix.lower()])
    opened = Opened(
        raw,
        # The group of "other" channels holds eyes, mastoids and triggers alike.
        kinds=[None if own == "misc" else kind_of(own) for own in raw.get_channel_types()],
        # MNE has no public name for the file's units, nor for the factors that it applied.
        scales=[
            (microvolts_per(raw._orig_units[name]) or math.nan) / applied
            for name, applied in zip(raw.ch_names, raw._cals, strict=True)
        ],
    )
    contents = contents_of(path, format_, declared, opened)
    return replace(contents, points={k: v * (-1, -1, 1) for k, v in contents.points.items()})
