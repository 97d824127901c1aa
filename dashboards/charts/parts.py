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


def head_count(data: Any, style: Style) -> list[Chart]:
    """A layer that says in the corner how many people a mean is of, if the rows say."""
    count = (
        alt.Chart(data)
        .transform_aggregate(low="min(n_subjects)", high="max(n_subjects)")
        .transform_calculate(
            text="'n = ' + datum.low + (datum.high > datum.low ? ' to ' + datum.high : '')"
        )
        .mark_text(x=4, y=-6, align="left", color=look.MUTED)
        .encode(text="text:N")
    )
    return [count] * ("n_subjects" in style.filled)


def rule(data: Any, **at: float) -> Chart:
    return once(data).mark_rule(color=look.RULE).encode(**{k: alt.datum(v) for k, v in at.items()})
