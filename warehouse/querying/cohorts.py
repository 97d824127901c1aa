"""Pick exactly one cohort: a result across tasks or setups would mean nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

from warehouse.connection import Connection
from warehouse.errors import WarehouseError

_FILTERS = {
    "paradigm": "paradigm",
    "task": "task",
    "group": "subject_group",
    "cohort_id": "cohort_id",
    "variant": "variant",
}


def one_cohort(
    connection: Connection,
    wanted: Mapping[str, Any],
    among: str = "cohort_recordings",
    values: Sequence[str] = (),
) -> str:
    """`among` is a view with any conditions on it, whose `?` stand for the `values`.

    Without a `cohort_id`, the group is everyone, and a variant must be named.
    """
    if unknown := set(wanted) - set(_FILTERS):
        raise TypeError(f"unexpected argument {min(unknown)}; expected {', '.join(_FILTERS)}")
    given: dict[str, Any] = {_FILTERS[name]: value for name, value in wanted.items() if value}
    if "cohort_id" not in given:
        given = {"subject_group": "everyone", "variant": None} | given
    names = ("cohort_id", "paradigm", "task", "subject_group", "actual_reference", "variant")
    rows = connection.execute(
        f"select distinct {', '.join(names)} from cohort_recordings"
        f" where cohort_id in (select cohort_id from {among}) order by all",
        list(values),
    ).fetchall()
    matches = [row for row in rows if given.items() <= dict(zip(names, row, strict=True)).items()]
    if len(matches) != 1:
        choices = "; ".join(" ".join(filter(None, row)) for row in matches or rows)
        raise WarehouseError(
            f"{len(matches)} cohorts{' with ' * bool(values)}{' at '.join(values)} fit; expected "
            f"one. Choose by cohort_id, paradigm, task or group among: {choices or 'none'}."
        )
    return str(matches[0][0])
