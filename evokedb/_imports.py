"""Guard the calls that need our top-level packages `features`, `pipelines` and `dashboards`."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from warehouse.errors import WarehouseError


@contextmanager
def science() -> Iterator[None]:
    """Explain a user's module that hides one of ours, and raise one kind of error."""
    for name in ("features", "pipelines"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).parents[1] != Path(__file__).parents[1]:
            raise WarehouseError(
                f"{spec.origin} hides evokedb's own `{name}` package. Querying works beside it, "
                "but this call does not: use the evokedb command, or run from another folder."
            )
    from features.errors import ParadigmError, RecordingError

    try:
        yield
    except (ParadigmError, RecordingError) as error:
        raise WarehouseError(str(error)) from error
