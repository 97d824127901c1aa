"""A manifest's patterns of paths, such as `north/{subject_id}/*.edf`."""

import os
import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from warehouse.errors import WarehouseError, did_you_mean

FIELDS = ("subject_id", "session_id", "site")
FIELD = re.compile(r"\{([^{}/]*)\}")
_WILDCARD = re.compile(r"((?<![^/])\*\*/|\*+|\?|\{[^{}/]*\})")


@dataclass(frozen=True)
class Pattern:
    """`folder` is where the wildcards begin. The expressions match whole POSIX paths.

    `shortest` and `longest` differ in how much a field takes. `home` matches the start of a path,
    up to the folder that is named after the person.
    """

    text: str
    folder: Path
    shortest: re.Pattern[str]
    longest: re.Pattern[str]
    home: re.Pattern[str] | None

    def fields(self, file: Path) -> dict[str, str] | None:
        match = self.shortest.fullmatch(file.as_posix())
        return match.groupdict() if match else None

    def is_ambiguous(self, file: Path) -> bool:
        """`{subject_id}_*.edf` finds both `P` and `P_01` in `P_01_a.edf`."""
        match = self.longest.fullmatch(file.as_posix())
        return match is not None and match.groupdict() != self.fields(file)


def is_pattern(text: str) -> bool:
    return bool(_WILDCARD.search(text))


def compile_pattern(text: str, beside: Path, place: str) -> Pattern:
    """`text` is relative to the folder `beside`, and `place` is for messages."""
    for name in (name for name in FIELD.findall(text) if name not in FIELDS):
        raise WarehouseError(
            f"{place}: the pattern has {{{name}}}; expected {{subject_id}}, {{session_id}} or "
            f"{{site}}.{did_you_mean(name, FIELDS)}"
        )
    if re.search(r"\}[*{]|\*\{", text):
        raise WarehouseError(
            f"{place}: nothing in the pattern shows where an id ends. Put what parts it from the "
            "rest of the name between them, as in {subject_id}_*.edf."
        )
    parts = text.split("/")
    fixed = list(takewhile(lambda part: not is_pattern(part), parts))
    folder = Path(os.path.normpath(beside / "".join(f"{part}/" for part in fixed)))
    rest = [part for part in parts[len(fixed) :] if part not in ("", ".")]
    n_home = next((n for n, part in enumerate(rest[:-1], 1) if "{subject_id}" in part), 0)
    return Pattern(
        text,
        folder,
        _expression(folder, "/".join(rest), is_shortest=True),
        _expression(folder, "/".join(rest), is_shortest=False),
        _expression(folder, "/".join([*rest[:n_home], ""]), is_shortest=True) if n_home else None,
    )


def _expression(folder: Path, rest: str, *, is_shortest: bool) -> re.Pattern[str]:
    """Case is ignored, since one ward's exports end in both .edf and .EDF."""
    field, star = ("[^/]+?", "[^/]*") if is_shortest else ("[^/]+", "[^/]*?")
    wildcards = {"**/": "(?:[^/]+/)*" + "?" * (not is_shortest), "?": "[^/]"}
    pieces = [re.escape(f"{folder.as_posix().rstrip('/')}/")]
    for piece in _WILDCARD.split(rest):
        if piece in wildcards:
            pieces.append(wildcards[piece])
        elif named := FIELD.fullmatch(piece):
            pieces.append(f"(?P<{named[1]}>{field})")
            wildcards[piece] = f"(?P={named[1]})"  # a repeated field must repeat its text
        else:
            pieces.append(star if piece.startswith("*") else re.escape(piece))
    return re.compile("".join(pieces), re.IGNORECASE)
