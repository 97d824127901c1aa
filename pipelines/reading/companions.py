"""Find the other files that a recording is stored in, even after a renaming.

Each format's function lists them with the data first. Some may not have arrived.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from userfiles.sheets import decode

Companions = Callable[[Path], list[Path]]

# Patient, number of the segment, hour and group of channels.
ICARE_NAME = re.compile(
    r"(?P<segment>(?P<patient>.+)_\d{3,}_\d{3,})_(?P<group>EEG|ECG|REF|OTHER)\.(hea|mat)"
)
_HEADER_BYTES = 65536
_POINTERS = (b"/annex/objects/", b"version https://git-lfs")


def stem_of(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in any case."""
    found = _in_any_case(path.with_suffix(suffix))
    # Where case tells names apart, A.eeg goes with A.vhdr and not with a.vhdr.
    owner = found and found.with_name(found.name[: len(path.stem)] + path.suffix)
    is_taken = owner and owner != path and owner.exists() and path.exists()
    return None if owner and is_taken and not owner.samefile(path) else found


def _in_any_case(path: Path) -> Path | None:
    if path.is_file() or path.is_symlink():
        return path
    try:
        wanted = path.name.lower()
        names = [name for name in os.listdir(path.parent) if name.lower() == wanted]  # noqa: PTH208
    except OSError:
        return None
    names.sort(key=lambda name: (not name.startswith(path.stem), name))
    return path.with_name(names[0]) if names else None


def head(path: Path, size: int = 256) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def files_within(folder: Path) -> list[Path]:
    """The files of a recording that is a folder, less those that a file manager leaves."""
    found = folder.rglob("*") if folder.is_dir() else ()
    return sorted(each for each in found if each.is_file() and not each.name.startswith("."))


def is_unfetched(path: Path) -> bool:
    """Whether git-annex or Git LFS has left a link or a pointer in the file's place."""
    try:
        return path.stat().st_size < 1000 and head(path).startswith(_POINTERS)
    except OSError:
        return path.is_symlink()


def beside(*needed: tuple[str, ...], optional: tuple[str, ...] = ()) -> Companions:
    """Files of the same name: one of each group of suffixes, and any of the optional ones."""

    def find(path: Path) -> list[Path]:
        firsts = [next(filter(None, (sibling(path, s) for s in group)), None) for group in needed]
        found = [
            own or path.with_suffix(group[0]) for own, group in zip(firsts, needed, strict=True)
        ]
        return found + [own for suffix in optional if (own := sibling(path, suffix))]

    return find


def _named(path: Path, key: str) -> Path | None:
    found = re.search(rf"^{key}=(.*\S)", decode(head(path, _HEADER_BYTES)), re.MULTILINE | re.I)
    name = (
        PureWindowsPath(found[1].replace("$b", path.stem).replace("\0", "")).name if found else ""
    )
    return (_in_any_case(own := path.with_name(name[:200])) or own) if name else None


def _samples(path: Path, key: str, suffix: str) -> Path:
    """A file that shares the header's name comes first, since a renamed header still names the old
    one, which may be another recording's."""
    named = _named(path, key) or path.with_suffix(suffix)
    return sibling(path, named.suffix or suffix) or named


def brainvision(path: Path) -> list[Path]:
    markers = sibling(path, f"{path.suffix[:2]}mrk") or _named(path, "MarkerFile")
    return [_samples(path, "DataFile", ".eeg"), *([markers] if markers else [])]


def persyst(path: Path) -> list[Path]:
    return [_samples(path, "File", ".dat")]


def wfdb(path: Path) -> list[Path]:
    """The samples have the header's name. An I-CARE segment's ECG is optional, and joins it."""
    named = re.search(rb"^[^#\s]+(\.\w+)[ \t]+\d", head(path, _HEADER_BYTES), re.MULTILINE)
    (samples,) = beside((named[1].decode() if named else ".mat",))(path)
    ecg = icare_ecg(path)
    return [samples, *filter(Path.is_file, [ecg, *wfdb(ecg)] if ecg else [])]


def icare_ecg(path: Path) -> Path | None:
    if not (ICARE_NAME.fullmatch(path.name) and path.name.endswith("_EEG.hea")):
        return None
    header = path.with_name(f"{path.name.removesuffix('_EEG.hea')}_ECG.hea")
    return header if header.is_file() else None


def eeglab(path: Path) -> list[Path]:
    if own := sibling(path, ".fdt"):
        return [own]
    # The name inside the .set is costly to read, so any .fdt without a .set may be the one.
    return sorted(each for each in path.parent.glob("*.[fF][dD][tT]") if not sibling(each, ".set"))


def fif(path: Path) -> list[Path]:
    """A large file goes on in `name-1.fif` or `split-02`, which the end of each part names."""
    parts = [path]
    while path.suffix.lower() == ".fif" and parts[-1].is_file():
        name = re.sub(r"(?<=_split-)\d+", lambda m: f"{len(parts) + 1:0{len(m[0])}}", path.name)
        part = path.with_name(name if name != path.name else f"{path.stem}-{len(parts)}.fif")
        if not (part.exists() or part.name.encode(errors="replace") in tail(parts[-1])):
            break
        parts.append(part)
    return parts[1:]


def tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        return file.read()


def mff(path: Path) -> list[Path]:
    return [path / name for name in ("signal1.bin", "info.xml", "epochs.xml", "sensorLayout.xml")]
