"""A feature warehouse for event-related potentials. For research: not a medical device.

>>> import evokedb
>>> evokedb.ingest("my-bids-dataset")  # doctest: +SKIP
>>> evokedb.connect().sql("select * from normative_scores")  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evokedb._feature import feature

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
        return import_module("warehouse.errors").WarehouseError
    if name in __all__:
        module = "_client" if name in ("Warehouse", "connect") else "_processing"
        return getattr(import_module(f"evokedb.{module}"), name)
    raise AttributeError(f"module 'evokedb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
