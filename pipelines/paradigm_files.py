"""Load paradigms and per-recording overrides from TOML files."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

from features.errors import ParadigmError
from features.paradigms.model import Overrides, Paradigm
from features.paradigms.resolve import Table, builtin_names, builtin_table, inherit, validate
from pipelines.discovery.sources import Choices
from pipelines.plugins import load_plugins
from userfiles.moments import time_zone
from userfiles.sheets import UNREADABLE, read_text, strip_prefix
from warehouse.errors import WarehouseError, did_you_mean

_MAX_BYTES = 1_000_000


def load_paradigm(name_or_path: str | Path) -> Paradigm:
    """Load a built-in by name, or a file."""
    paradigm = validate(Paradigm, _resolve(str(name_or_path), Path(), ()), str(name_or_path))
    if paradigm.cleaning.iclabel:
        # Imported here, because it brings in SciPy, which an ingest with nothing to do never needs.
        from features.cleaning.iclabel import missing_extra

        if message := missing_extra():
            raise ParadigmError(f"{name_or_path}: {message}")
    return paradigm


def load_choices(
    paradigms: Iterable[str | Path],
    subject: str | None = None,
    session: str | None = None,
    timezone: str | None = None,
    variant: str | None = None,
    plugins: Iterable[str | Path] = (),
) -> Choices:
    """Check what a caller asks for, before any work starts."""
    time_zone(timezone)
    if "" in (subject, session):
        raise WarehouseError("The subject and the session cannot be empty. Leave them out instead.")
    if variant is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", variant):
        raise WarehouseError(f'The variant is "{variant}"; expected a short name such as hp-1hz.')
    return Choices(
        tuple(map(load_paradigm, paradigms)),
        subject and strip_prefix(subject, "sub"),
        session and strip_prefix(session, "ses"),
        timezone,
        variant,
        load_plugins(plugins),
    )


def load_overrides(path: Path | None) -> Overrides:
    return validate(Overrides, _read(path), path.name) if path else Overrides()


def _resolve(name: str, folder: Path, children: tuple[Path, ...]) -> Table:
    if name.lower() in builtin_names():
        return builtin_table(name.lower())
    path = folder / name
    if not (len(name) < 1000 and "\0" not in name and path.is_file()):
        asker = f"{children[-1].name} extends" if children else "The paradigm is"
        raise ParadigmError(
            f'{asker} "{name}", which is neither a file nor a built-in.'
            f"{did_you_mean(Path(name).name, builtin_names())} "
            f"The built-ins are {', '.join(builtin_names())}."
        )
    if path.resolve() in children:
        raise ParadigmError(f"{path} extends itself, directly or through another file.")
    table = {"name": path.stem} | _read(path)
    parent = table.get("extends")
    if parent is None:
        return table
    if not isinstance(parent, str):
        raise ParadigmError(f"{path}: extends must be one name or path in quotes, not {parent!r}.")
    inherited = _resolve(parent, path.parent, (*children, path.resolve()))
    try:
        return inherit(inherited, table)
    except (TypeError, AttributeError):
        # A parent may be incomplete, so it is checked by itself only when it cannot be used.
        validate(Paradigm, inherited, parent)
        raise


def _read(path: Path) -> Table:
    try:
        # Word processors and web pages leave no-break spaces, which TOML does not take as spaces.
        text = read_text(path, _MAX_BYTES).replace("\u00a0", " ")
    except WarehouseError as error:
        raise ParadigmError(str(error)) from None
    if UNREADABLE in re.sub("#.*", "", text):
        raise ParadigmError(f"{path} has an unknown text encoding. Save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Use straight quotation marks." if re.search("[\u201c\u201d\u2018]", text) else ""
        raise ParadigmError(f"{path} is not valid TOML: {error}.{hint}") from None
