"""A feature warehouse for event-related potentials. For research: not a medical device.

>>> import evokedb
>>> evokedb.ingest("my-bids-dataset")  # doctest: +SKIP
>>> evokedb.connect().sql("select * from normative_scores")  # doctest: +SKIP
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from evokedb._feature import feature
from evokedb._imports import foreign_origin

if TYPE_CHECKING:
    from evokedb._client import Warehouse, connect
    from evokedb._processing import Analysis, analyze, dagster_definitions, ingest
    from warehouse.errors import WarehouseError as Error

__all__ = [
    "Analysis",
    "Error",
    "Warehouse",
    "analyze",
    "connect",
    "dagster_definitions",
    "feature",
    "ingest",
]


def __getattr__(name: str) -> Any:
    # Nothing is imported until it is used, which keeps the command line quick to start.
    if name == "Error":
        return _error()
    if name in __all__:
        if origin := _hiding():
            raise _error()(
                f"{origin} hides evokedb's own package of that name. Rename it, run from another "
                "folder, or use the evokedb command."
            )
        module = "_client" if name in ("Warehouse", "connect") else "_processing"
        return getattr(import_module(f"evokedb.{module}"), name)
    raise AttributeError(f"module 'evokedb' has no attribute {name!r}")


def _hiding() -> str | None:
    return foreign_origin("warehouse") or foreign_origin("userfiles")


@cache
def _error() -> type[Exception]:
    if _hiding():
        return type("Error", (Exception,), {})
    return import_module("warehouse.errors").WarehouseError


def __dir__() -> list[str]:
    return __all__
