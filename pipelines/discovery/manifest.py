"""A table beside or above the files that settles what their names cannot."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from features.errors import ParadigmError
from features.paradigms.model import Channels, Paradigm
from features.paradigms.resolve import builtin, builtin_names, validate
from pipelines.discovery.patterns import FIELD, FIELDS, Pattern, compile_pattern, is_pattern
from pipelines.discovery.sources import NAMES, Found
from pipelines.paradigm_files import load_paradigm
from userfiles.moments import time_zone
from userfiles.sheets import ID_COLUMNS, id_column, is_missing, read_sheet, strip_prefix, to_number
from warehouse.errors import WarehouseError

MANIFEST_NAME = "evokedb-manifest.csv"
_PREFIXES = {"subject_id": "sub", "session_id": "ses"}
_COLUMNS = ("file", *FIELDS, "task", "paradigm", "timezone", *Channels.model_fields)
_OTHER_SPELLINGS = (*ID_COLUMNS, "session", "time_zone")


@dataclass(frozen=True)
class Listed:
    """What the manifests say of one file.

    `is_exact` if a row names this very file. `home` is the folder that gave its subject's id.
    """

    subject_id: str | None = None
    session_id: str | None = None
    task: str | None = None
    paradigm: Paradigm | None = None
    setup: Channels = field(default_factory=Channels)
    timezone: str | None = None
    site: str | None = None
    is_exact: bool = False
    home: Path | None = None


@dataclass(frozen=True, eq=False)
class Row:
    """`cells` are the filled ones, by column. Those of `FIELDS` may quote the pattern's fields."""

    manifest: Path
    place: str
    file: Path | Pattern
    cells: dict[str, Any]

    @property
    def rank(self) -> int:
        """An exact row overrules a pattern, and also an exact row of a manifest further up."""
        return 0 if isinstance(self.file, Pattern) else len(self.manifest.parts)

    def filled(self, fields: Mapping[str, str]) -> dict[str, Any] | None:
        """The cells for a path with these fields. None if the row is about another id or site."""
        fields = {name: _bare(name, text) for name, text in fields.items()}
        given = {name: self.cells[name] for name in FIELDS if name in self.cells}
        plain = {name: text for name, text in given.items() if not FIELD.search(text)}
        if any(fields.get(k, text).casefold() != text.casefold() for k, text in plain.items()):
            return None
        known = fields | plain
        built = {k: FIELD.sub(lambda m: known.get(m[1], m[0]), text) for k, text in given.items()}
        return self.cells | fields | built


def manifests_above(path: Path) -> list[Path]:
    """Where a manifest may lie that a walk from this path would not meet."""
    return [folder / MANIFEST_NAME for folder in path.parents]


def read_manifests(paths: Iterable[Path], found: Found) -> list[Row]:
    """One that cannot be read is a fault, which holds up the files in its own folder."""
    rows = []
    for path in filter(Path.is_file, sorted(paths)):
        try:
            rows += _read_rows(path, found)
        except (WarehouseError, ParadigmError, OSError) as error:
            what = f"{path}: {str(error).rstrip('.')}. Its folder waits until it is mended."
            found.leave(path, "manifest", "fail", what, about=str(path))
    own = [row.cells["paradigm"] for row in rows if "paradigm" in row.cells]
    builtins = list(map(builtin, builtin_names())) if own else []
    found.has_paradigm_files = any(paradigm not in builtins for paradigm in own)
    return rows


def _read_rows(path: Path, found: Found) -> list[Row]:
    sheet = read_sheet(path, lambda keys: "file" in keys, "a file column")
    for key in sheet.headers.keys() - {*_COLUMNS, *_OTHER_SPELLINGS}:
        for meant in get_close_matches(key, _COLUMNS, 1, 0.8):
            what = f'{path}: the column "{sheet.headers[key]}" is not used. Did you mean "{meant}"?'
            found.leave(path, "manifest", "note", what, what)
    who = id_column(sheet.headers) or ""
    paradigms = {
        name: load_paradigm(name if name in builtin_names() else path.parent / name)
        for name in {row.get("paradigm", "") for row in sheet.rows} - {""}
    }
    rows = []
    for place, row in sheet.numbered():
        text = row["file"].replace("\\", "/")
        file: Path | Pattern = Path(os.path.normpath(path.parent / text))
        if is_pattern(text) and not os.path.lexists(path.parent / text):
            file = compile_pattern(text, path.parent, place)
        cells = _setup(row, place) | {
            "subject_id": _bare("subject_id", row.get(who, "")),
            "session_id": _bare("session_id", row.get("session_id") or row.get("session", "")),
            "site": None if is_missing(row.get("site", "")) else row["site"],
            "task": row.get("task"),
            "paradigm": paradigms.get(row.get("paradigm", "")),
            "timezone": _zone(row.get("timezone") or row.get("time_zone", ""), place),
        }
        rows.append(Row(path, place, file, {k: cell for k, cell in cells.items() if cell}))
        if isinstance(file, Pattern):
            _check_quoted_fields(rows[-1], file)
    return rows


def _bare(name: str, text: str) -> str:
    return strip_prefix(text, _PREFIXES[name]) if name in _PREFIXES else text


def _zone(cell: str, place: str) -> str | None:
    if is_missing(cell):
        return None
    try:
        time_zone(cell)
    except WarehouseError as error:
        raise WarehouseError(f"{place}: {error}") from None
    return cell


def _setup(row: dict[str, str], place: str) -> dict[str, Any]:
    """Read the columns named as the keys of [channels]. Pairs look like `EXG1=M1; EXG2=M2`."""
    table: dict[str, object] = {k: row[k] for k in Channels.model_fields if row.get(k)}
    for key in table.keys() & {"rename", "types"}:
        pairs = [each.split("=") for each in re.split("[;,]", row[key]) if each.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise WarehouseError(
                f'{place}: {key} is "{row[key][:60]}"; expected pairs such as EXG1=M1; EXG2=M2.'
            )
        table[key] = {old.strip(): new.strip() for old, new in pairs}
    if "uv_per_unit" in table:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell := row["uv_per_unit"]):
            raise WarehouseError(
                f'{place}: the comma in uv_per_unit "{cell}" may mark decimals or thousands. '
                "Write it without one."
            )
        table["uv_per_unit"] = to_number(cell, place, "uv_per_unit")
    return validate(Channels, table, place).model_dump()


def _check_quoted_fields(row: Row, pattern: Pattern) -> None:
    quoted = {name: FIELD.findall(row.cells[name]) for name in FIELDS if name in row.cells}
    own = FIELD.findall(pattern.text)
    known = {*own, *(name for name, names in quoted.items() if not names)}
    for column, names in quoted.items():
        for name in (name for name in names if name not in known):
            raise WarehouseError(f"{row.place}: {column} uses {{{name}}}, which the row lacks.")
        if names and column in own and column not in names:
            raise WarehouseError(f"{row.place}: {column} must keep the pattern's {{{column}}}.")


def list_files(
    rows: Sequence[Row], files: Iterable[Path], searched: Sequence[Path], found: Found
) -> tuple[dict[Path, Listed], set[Path]]:
    """Return what the rows say of each file, and the files that they disagree about.

    `files` are all the recordings in the folders `searched`, so a pattern there must match one.
    """
    exact, by_folder = defaultdict(list), defaultdict(list)
    for row in rows:
        if isinstance(row.file, Pattern):
            by_folder[str(row.file.folder).casefold()].append((row, row.file))
        else:
            exact[row.file].append((row, row.cells))
    listed, disputed, used, ambiguous = {}, set(), set(), set()
    for file in files if rows else ():
        said, home = list(exact.get(file, ())), None
        near = [each for up in file.parents for each in by_folder.get(str(up).casefold(), ())]
        for row, pattern in near:
            fields = pattern.fields(file)
            if fields is None or (cells := row.filled(fields)) is None:
                continue
            said.append((row, cells))
            if file not in exact:
                home = home or _home(row, file.parent)[0]
                if row not in ambiguous and pattern.is_ambiguous(file):
                    ambiguous.add(row)
                    _note_ambiguity(row, file, fields, found)
            used.add(row)
        if not said:
            _note_stray([row for row, _ in near], file, found)
        elif (cells := _agreed(said, file, found)) is None:
            disputed.add(file)
        else:
            setup = Channels(**{k: cells.pop(k) for k in Channels.model_fields if k in cells})
            listed[file] = Listed(**cells, setup=setup, is_exact=file in exact, home=home)
    for row, pattern in (each for own in by_folder.values() for each in own):
        if row not in used and any(map(pattern.folder.is_relative_to, searched)):
            what = f"{row.place}: the pattern matches no recording"
            advice = (
                f"{what}: {pattern.text}. * stays within one folder, and **/ goes to any depth."
            )
            found.leave(row.manifest, "manifest", "note", what, advice)
    return listed, disputed


def _agreed(
    said: Sequence[tuple[Row, dict[str, Any]]], file: Path, found: Found
) -> dict[str, Any] | None:
    """Each column comes from the rows of the highest rank that fill it, which must agree."""
    agreed: dict[str, tuple[Row, Any]] = {}
    for row, cells in sorted(said, key=lambda each: -each[0].rank):
        for column, cell in cells.items():
            first, before = agreed.setdefault(column, (row, cell))
            if first.rank == row.rank and before != cell:
                other = f"{first.manifest.parent / first.place}"
                what = (
                    f"{other} and {row.manifest.parent / row.place} give some files a different "
                    f"{column}. Those wait: narrow a pattern, or give each file one row of its own."
                )
                advice = f"The manifest gives more than one {column} to {NAMES}."
                name = f"{file.parent.name}/{file.name}"
                found.leave(row.manifest, "manifest", "fail", what, advice, name, about=other)
                return None
    return {column: cell for column, (_, cell) in agreed.items()}


def _note_ambiguity(row: Row, file: Path, fields: Mapping[str, str], found: Found) -> None:
    what = f"{row.place}: the pattern fits some names in more than one way"
    taken = " and ".join(f'the {name} "{text}"' for name, text in fields.items())
    advice = f"{what}. The shortest was taken: {file.name} has {taken}."
    found.leave(row.manifest, "manifest", "note", what, advice)


def _note_stray(rows: Sequence[Row], file: Path, found: Found) -> None:
    if who := owner(rows, file.parent):
        what = "some files in a person's folder match no pattern of the manifest"
        advice = f"In a person's folder, but matched by no pattern of the manifest: {NAMES}."
        found.leave(file, "unlisted", "note", what, advice, f"{file.parent.name}/{file.name}", who)


def _home(row: Row, folder: Path) -> tuple[Path | None, str | None]:
    """The person's folder that this one is or lies in, and their id."""
    home = row.file.home if isinstance(row.file, Pattern) else None
    match = home.match(f"{folder.as_posix()}/") if home else None
    cells = row.filled(match.groupdict()) if match else None
    return (Path(match[0]), cells["subject_id"]) if match and cells else (None, None)


def owner(rows: Iterable[Row], folder: Path) -> str | None:
    """Whose folder this is by some pattern, whatever it holds."""
    return next((who for row in rows if (who := _home(row, folder)[1])), None)
