"""Find the other files that a recording is stored in, even after a renaming."""

import re
from pathlib import Path, PureWindowsPath

from warehouse.sheets import decode

SIGNAL_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".fif.gz")


def is_recording(name: str) -> bool:
    return name.lower().endswith(SIGNAL_SUFFIXES) and not name.startswith(".")


def stem_of(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sibling(path: Path, suffix: str) -> Path | None:
    candidates = (path.with_suffix(each) for each in (suffix, suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def brainvision_companions(path: Path) -> tuple[Path, Path | None]:
    """Return the data and marker files. Those that share the header's name come first, since a
    renamed header still names the old ones, which may be another recording's."""
    with path.open("rb") as file:
        header = decode(file.read(65536))

    def named(key: str) -> Path | None:
        found = re.search(rf"^{key}=(.*\S)", header, re.MULTILINE)
        name = (
            PureWindowsPath(found[1].replace("$b", path.stem).replace("\0", "")).name
            if found
            else ""
        )
        return path.with_name(name[:200]) if name else None

    data = named("DataFile") or path.with_suffix(".eeg")
    return sibling(path, data.suffix or ".eeg") or data, sibling(path, ".vmrk") or named(
        "MarkerFile"
    )


def companions(path: Path) -> list[Path]:
    """Return the files that go with `path`, data first. Some may not have arrived."""
    suffix = path.suffix.lower()
    if suffix == ".vhdr":
        return [each for each in brainvision_companions(path) if each]
    if suffix == ".set":
        if own := sibling(path, ".fdt"):
            return [own]
        # The name inside the .set is costly to read, so any .fdt without a .set may be the one.
        return sorted(each for each in path.parent.glob("*.fdt") if not sibling(each, ".set"))
    if suffix == ".fif":
        parts: list[Path] = []
        while (part := path.with_name(f"{path.stem}-{len(parts) + 1}.fif")).is_file():
            parts.append(part)
        return parts
    return []
