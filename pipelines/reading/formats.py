"""The formats that can be read. Each is one entry; nothing here imports a reader."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipelines.reading import companions
from pipelines.reading.companions import Companions, beside, head, sibling


@dataclass(frozen=True)
class Format:
    """`reader` names a module here, or else one of MNE's `read_raw_` functions.

    `needs` are packages of the `formats` extra. `fits` tells it from others with its suffix.
    With `is_header`, the samples lie in the first companion. `has_types` means that what it calls
    EEG is EEG. MNE gives every start as UTC; `clock` says what that really is.
    """

    name: str
    suffixes: tuple[str, ...]
    reader: str
    needs: tuple[str, ...] = ()
    companions: Companions = lambda path: []
    fits: Callable[[Path], bool] = lambda path: True
    is_header: bool = False
    is_folder: bool = False
    has_types: bool = False
    clock: Literal["utc", "local", "this machine's"] = "local"


def _starts(pattern: bytes) -> Callable[[Path], bool]:
    return lambda path: bool(re.match(pattern, head(path), re.DOTALL))


FORMATS = (
    Format("EDF", (".edf", ".bdf"), "edf"),
    Format(
        "BrainVision",
        (".vhdr", ".ahdr"),
        "brainvision",
        companions=companions.brainvision,
        is_header=True,
    ),
    Format("EEGLAB", (".set",), "eeglab", companions=companions.eeglab, is_header=True),
    Format(
        "FIF", (".fif", ".fif.gz"), "fif", companions=companions.fif, has_types=True, clock="utc"
    ),
    Format(
        "ANT CNT",
        (".cnt",),
        "ant",
        ("antio",),
        beside(optional=(".evt", ".seg", ".trg")),
        _starts(b"RIFF|RF64"),
    ),
    Format("Neuroscan CNT", (".cnt",), "cnt", clock="this machine's"),
    Format(
        "EGI RAW",
        (".raw",),
        "egi",
        fits=_starts(b"\0\0\0[\2-\7]"),
        has_types=True,
        clock="this machine's",
    ),
    Format(
        "EGI MFF",
        (".mff",),
        "egi",
        ("mffpy", "defusedxml"),
        companions.mff,
        is_header=True,
        is_folder=True,
        has_types=True,
        clock="utc",
    ),
    Format(
        "Nihon Kohden",
        (".eeg",),
        "nihon",
        companions=beside(optional=(".21E", ".PNT", ".LOG")),
        fits=_starts(rb"(EEG|QI|DAE)-\d{3,4}"),
    ),
    Format(
        "Nicolet",
        (".data",),
        "nicolet",
        companions=beside((".head",)),
        fits=lambda path: bool(sibling(path, ".head")),
    ),
    Format("Persyst", (".lay",), "persyst", companions=companions.persyst, is_header=True),
    Format(
        "Curry",
        (".cdt",),
        "curry",
        ("curryreader", "pandas"),
        beside((".cdt.dpa", ".cdt.dpo"), optional=(".cdt.cef", ".cdt.ceo")),
    ),
    Format(
        "Curry 7",
        (".dap",),
        "curry",
        ("curryreader", "pandas"),
        beside((".dat",), (".rs3",), optional=(".cef", ".ceo")),
        is_header=True,
    ),
    Format("WFDB", (".hea",), "wfdb", companions=companions.wfdb, is_header=True),
    Format("GDF", (".gdf",), "gdf"),
    Format("eXimia", (".nxe",), "eximia"),
    Format("NEDF", (".nedf",), "nedf", ("defusedxml",), clock="utc"),
    Format("MEF3", (".mefd",), "mef", ("pymef",), is_folder=True, clock="utc"),
    Format("XDF", (".xdf", ".xdfz", ".xdf.gz"), "xdf", ("pyxdf",)),
)
SUFFIXES = tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
FOLDER_SUFFIXES = tuple(suffix for each in FORMATS if each.is_folder for suffix in each.suffixes)


def format_of(path: Path) -> Format | None:
    name = path.name.lower()
    fitting = (each for each in FORMATS if name.endswith(each.suffixes) and each.fits(path))
    return None if name.startswith(".") else next(fitting, None)
