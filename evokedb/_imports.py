"""Let the calls that need our top-level packages work beside a user's own features.py."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("features", "pipelines", "dashboards")
_OURS: dict[str, ModuleType] = {}
_SWAPPING = threading.RLock()


@contextmanager
def science(*, is_lasting: bool = False) -> Iterator[None]:
    """Import our packages and raise one kind of error.

    Where a user's module has one of their names, ours stands in for the length of the call. That is
    too short for what `is_lasting`.
    """
    from warehouse.errors import WarehouseError

    hidden = {name: origin for name in _PACKAGES if (origin := foreign_origin(name))}
    if hidden and is_lasting:
        name = min(hidden)
        raise WarehouseError(
            f"{hidden[name]} hides evokedb's own `{name}` package, which Dagster needs. Rename it, "
            "or use `evokedb schedule`."
        )
    with _standing_in(tuple(hidden)):
        from features.errors import ParadigmError, RecordingError

        try:
            yield
        except (ParadigmError, RecordingError) as error:
            raise WarehouseError(str(error)) from error


def foreign_origin(name: str) -> str | None:
    """Where a module of this name would come from, if not from us."""
    spec = find_spec(name)
    origin = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    return origin if origin and Path(origin).parents[1] != _ROOT else None


@contextmanager
def _standing_in(names: tuple[str, ...]) -> Iterator[None]:
    def taken_out() -> dict[str, ModuleType]:
        own = [each for each in sys.modules if each.partition(".")[0] in names]
        return {each: sys.modules.pop(each) for each in own}

    if not names:
        yield
        return
    with _SWAPPING:
        theirs = taken_out()
        sys.modules.update({k: v for k, v in _OURS.items() if k.partition(".")[0] in names})
        try:
            for name in set(names) - set(sys.modules):
                if (spec := PathFinder.find_spec(name, [str(_ROOT)])) and spec.loader:
                    sys.modules[name] = module_from_spec(spec)
                    spec.loader.exec_module(sys.modules[name])
            yield
        finally:
            _OURS.update(taken_out())
            sys.modules.update(theirs)
