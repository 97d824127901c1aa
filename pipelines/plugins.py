"""Users' own features. Their code comes only from the files that the caller names."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.util import decode_source
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import TYPE_CHECKING, Any

from features.labels import slug
from features.signals import Row, Tables
from warehouse.errors import WarehouseError
from warehouse.storage.store import digest

if TYPE_CHECKING:
    from features.prepare import Prepared

_MARK = "evokedb_meaning"


@dataclass(frozen=True)
class Plugin:
    """The text travels with each job, so that every worker runs what was fingerprinted."""

    path: Path
    text: str
    meanings: tuple[tuple[str, str], ...] = ()

    @property
    def id(self) -> str:
        return digest(self.text)[:12]


class Recording:
    """What a feature's function is given. Each gets its own copies, and may change them."""

    def __init__(self, prepared: "Prepared") -> None:
        self._prepared = prepared

    @cached_property
    def epochs(self) -> Any:
        """MNE's Epochs of the accepted trials, with their metadata."""
        from features.as_mne import accepted

        return accepted(self._prepared).to_mne()

    @cached_property
    def raw(self) -> Any:
        """MNE's Raw of the cleaned scalp channels."""
        from features.as_mne import raw_of

        return raw_of(self._prepared)


def load_plugins(paths: Iterable[str | Path]) -> tuple[Plugin, ...]:
    """Run each file once, so that a fault in it stops the call before any work."""
    plugins = tuple(_load(path) for path in dict.fromkeys(Path(p).absolute() for p in paths))
    names = [slug(name) for plugin in plugins for name, _ in plugin.meanings]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise WarehouseError(f"Two plugin features are called {min(repeated)}. Rename one.")
    return plugins


def _load(path: Path) -> Plugin:
    if not path.is_file():
        raise WarehouseError(f"{path}: no such file. --plugin takes a Python file.")
    try:
        plugin = Plugin(path, decode_source(path.read_bytes()))
        functions = _functions(plugin.path, plugin.text)
    except (Exception, SystemExit) as error:
        raise WarehouseError(f"{path} cannot be loaded: {_explained(error, path)}.") from error
    if not functions:
        raise WarehouseError(f'{path} has no function under @evokedb.feature(meaning="...").')
    return replace(plugin, meanings=tuple((k, getattr(f, _MARK)) for k, f in functions.items()))


@cache
def _functions(path: Path, text: str) -> dict[str, Callable[[Recording], object]]:
    # Under a name of its own, a features.py cannot hide our package.
    module = ModuleType(f"evokedb_plugin_{digest(text)[:12]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    with redirect_stdout(sys.stderr):
        exec(compile(text, path, "exec"), vars(module))
    return {k: v for k, v in vars(module).items() if isinstance(getattr(v, _MARK, None), str)}


def plugin_tables(plugins: Sequence[Plugin], recording: "Prepared") -> Tables:
    rows: dict[str, Row] = {}
    for plugin in plugins:
        for name, meaning in plugin.meanings:
            for own, row in _results(plugin, name, recording):
                if slug(own) in rows:
                    row = {"null_reason": f"two values would both be called {slug(own)}"}
                rows[slug(own)] = row | {"meaning": meaning, "plugin_id": plugin.id}
    return {"plugin_features": [row | {"name": name} for name, row in rows.items()]}


def _results(plugin: Plugin, name: str, recording: "Prepared") -> list[tuple[str, Row]]:
    try:
        with redirect_stdout(sys.stderr):
            result = _functions(plugin.path, plugin.text)[name](Recording(recording))
        if isinstance(result, Mapping) and result:
            return [(f"{key}_{name}", _number(value)) for key, value in result.items()]
        return [(name, _number(result))]
    except (Exception, SystemExit) as error:
        return [(name, {"null_reason": _explained(error, plugin.path)})]


def _number(value: Any) -> Row:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        number = None
    if number is None or isinstance(value, str | bytes):
        return {"null_reason": f"it returned a {type(value).__name__}, and a number is needed"}
    return {"value": number} if math.isfinite(number) else {"null_reason": f"it returned {value}"}


def _explained(error: BaseException, path: Path) -> str:
    lines = [each.lineno for each in extract_tb(error.__traceback__) if each.filename == str(path)]
    place = f" at line {lines[-1]} of {path.name}" if lines else ""
    text = f"{type(error).__name__}{place}: {error!s:.300}".rstrip(":. ")
    return text.encode(errors="replace").decode()
