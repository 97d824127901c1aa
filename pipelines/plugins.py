"""Users' own features. Their code comes only from the files that the caller names."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.util import decode_source
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from features.labels import slug
from features.signals import Row, Tables
from warehouse.errors import WarehouseError
from warehouse.storage.store import digest

if TYPE_CHECKING:
    from features.prepare import Prepared

# Each value is a column of feature_matrix, which every later publication has to write.
MAX_VALUES = 10_000
# Told which plugin's code starts to run, and "" when it ends, so that a crash can be blamed on it.
ON_PLUGIN: ContextVar[Callable[[str], None]] = ContextVar("ON_PLUGIN", default=lambda _: None)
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
    with _contained():
        exec(compile(text, path, "exec"), vars(module))
    return {k: v for k, v in vars(module).items() if isinstance(getattr(v, _MARK, None), str)}


@contextmanager
def _contained() -> Iterator[None]:
    """Keep what a plugin prints, or sets for the whole process, from other recordings."""
    with redirect_stdout(sys.stderr), np.errstate(), warnings.catch_warnings(), chdir("."):
        yield


def plugin_tables(plugins: Sequence[Plugin], recording: "Prepared") -> Tables:
    rows: dict[str, Row] = {}
    for plugin in plugins:
        for name, meaning in plugin.meanings:
            for own, row in _results(plugin, name, recording, MAX_VALUES - len(rows)):
                if slug(own) in rows:
                    row = {"null_reason": f"two values would both be called {slug(own)}"}
                rows[slug(own)] = row | {"meaning": meaning, "plugin_id": plugin.id}
    return {"plugin_features": [row | {"name": name} for name, row in rows.items()]}


def _results(plugin: Plugin, name: str, recording: "Prepared", room: int) -> list[tuple[str, Row]]:
    ON_PLUGIN.get()(f"the plugin feature {name} of {plugin.path.name}")
    try:
        with _contained():
            result = _functions(plugin.path, plugin.text)[name](Recording(recording))
        if not (isinstance(result, Mapping) and result):
            return [(name, _number(result))]
        if len(result) > room:
            reason = (
                f"{name} of {plugin.path.name} returned {len(result):,} values, and a recording's "
                f"plugins may give {MAX_VALUES:,} in all. Return a summary of them"
            )
            return [(name, {"null_reason": reason})]
        return [(f"{key}_{name}", _number(value)) for key, value in result.items()]
    except (Exception, SystemExit) as error:
        return [(name, {"null_reason": _explained(error, plugin.path)})]
    finally:
        ON_PLUGIN.get()("")


def _number(value: Any) -> Row:
    number = None
    with suppress(TypeError, ValueError, OverflowError):
        # NumPy would give a complex number's real part.
        if np.iscomplexobj(value):
            return {"null_reason": "it returned a complex number, and a real one is needed"}
        if not isinstance(value, str | bytes):
            number = math.nan if value is None else float(value)
    if number is None:
        return {"null_reason": f"it returned a {type(value).__name__}, and a number is needed"}
    return {"value": number} if math.isfinite(number) else {"null_reason": f"it returned {value}"}


def _explained(error: BaseException, path: Path) -> str:
    lines = [each.lineno for each in extract_tb(error.__traceback__) if each.filename == str(path)]
    place = f" at line {lines[-1]} of {path.name}" if lines else ""
    text = f"{type(error).__name__}{place}: {error!s:.300}".rstrip(":. ")
    return text.encode(errors="replace").decode()
