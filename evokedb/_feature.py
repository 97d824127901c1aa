"""The mark that makes a function in a plugin file a feature."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[[Any], Any])


def feature(meaning: str) -> Callable[[Function], Function]:
    """Mark a function for `evokedb ingest --plugin FILE`. `meaning` goes in the catalog.

    It takes a recording, whose `.epochs` are MNE's Epochs of the accepted trials and whose `.raw`
    is the cleaned signal, both in volts. It returns a number, or a dict of them.
    """
    if not isinstance(meaning, str):
        raise TypeError('expected @evokedb.feature(meaning="What the number is.")')

    def mark(function: Function) -> Function:
        vars(function)["evokedb_meaning"] = meaning
        return function

    return mark
