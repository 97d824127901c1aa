"""What several charts are built from."""

from collections.abc import Callable
from typing import Any

import altair as alt

from dashboards import look
from dashboards.look import Style

Chart = Any  # Altair's layered and single charts share no useful type


Draw = Callable[[Any, Style], Chart]


HEIGHT = 210


TIME = alt.X("time_ms:Q", title=look.TIME, scale=alt.Scale(nice=False))


def once(data: Any, *fields: str) -> alt.Chart:
    """One row for each distinct value of the fields, for marks that every row repeats."""
    return alt.Chart(data).transform_aggregate(n="count()", groupby=list(fields))


def rule(data: Any, **at: float) -> Chart:
    return once(data).mark_rule(color=look.RULE).encode(**{k: alt.datum(v) for k, v in at.items()})
