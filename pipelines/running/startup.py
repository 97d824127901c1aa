"""Savings for the processes that are wholly ours: the command line and its workers."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

_BESIDE_SIGNAL = ("scipy.interpolate", "scipy.optimize", "scipy.stats")


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ImportError(name)


def without_pandas() -> None:
    """Have PyArrow give up on pandas, which it would spend 0.4 s importing for its first array."""
    import pyarrow as pa

    sys.meta_path.insert(0, blocker := _NoPandas())
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(blocker)


class _Later:
    """Stands for a module, or for a name in one, which is imported when it is first used."""

    def __init__(self, load: Callable[[], Any]) -> None:
        self._load = load

    def __getattr__(self, name: str) -> Any:
        if not any(isinstance(sys.modules.get(each), _Later) for each in _BESIDE_SIGNAL):
            return getattr(self._load(), name)
        if name.startswith("__"):
            raise AttributeError(name)
        return _Later(lambda: getattr(self._load(), name))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._load()(*arguments, **options)


def import_signal_alone() -> None:
    """Import scipy.signal without three packages that take 0.4 s, and that no filter needs.

    A plugin that asks for them, or for a part of scipy.signal that does, gets the real ones.
    """
    waiting = [name for name in _BESIDE_SIGNAL if name not in sys.modules]
    stand_ins: dict[str, Any] = {name: _Later(partial(import_module, name)) for name in waiting}
    sys.modules.update(stand_ins)
    # A SciPy that does need them is then imported in the usual way.
    with suppress(Exception):
        import_module("scipy.signal")
    for name in waiting:
        del sys.modules[name]
