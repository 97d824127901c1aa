"""Faults that a user can mend. Their messages are shown without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from userfiles.errors import MendableError

WarehouseError = MendableError


class UnwritableError(WarehouseError, OSError):
    """Callers may catch it as either kind."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnwritableError(
            f"{path} cannot be written ({error}). Expected folders that you may write in, and free "
            "space: mend that, or choose another place."
        ) from error


def did_you_mean(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name.lower(), list(known), n=3, cutoff=0.5)
    return f" Did you mean {' or '.join(close)}?" if close else ""


def listing(names: Iterable[str], most: int = 5) -> str:
    """Join names for a message, and count those beyond the first few."""
    names = list(names)
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def counted(n: int, one: str, many: str | None = None) -> str:
    """A count with its words, for a message: 1 trial, 2 trials."""
    return f"{n} {one if n == 1 else many or one + 's'}"
