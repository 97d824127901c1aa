"""The tables of a report: who was studied, what is missing, and how reliable the features are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from warehouse.connection import Connection
from warehouse.publishing.declared_sql import expanded

EVERYONE = "All"
_MAX_CLASSES = 10
# Each person counts once, by their first row that has a value.
_RELIABILITY = """
with of_tasks as (
    select subject_id, row_index, feature_name(feature_prefix, component, measure) as feature,
        value, sme
    from matches
    join scored_measures using (recording_id)
    where value is not null and sme is not null and null_reason is null
    qualify row_number() over (partition by subject_id, feature order by row_index) = 1
),
windows as (
    select row_index, subject_id, feature_prefix, place, $features(background_trends)
    from (
        select row_index, feature_prefix, trends.*,
            row_number() over (partition by row_index, recording_id order by end_s) as place
        from matches
        join background_trends as trends using (recording_id)
        where trends.window_number <= matches.window_number
    )
),
halves as (
    select subject_id, feature_name(feature_prefix, 'background', source_column) as feature,
        row_index,
        avg(value) filter (place % 2 = 0) as even,
        avg(value) filter (place % 2 = 1) as odd
    from windows
    group by subject_id, feature, row_index
    having even is not null and odd is not null
    qualify row_number() over (partition by subject_id, feature order by row_index) = 1
),
estimates as (
    select feature, count(*) as n, 1 - avg(pow(sme, 2)) / nullif(var_samp(value), 0) as share,
        'measurement error' as method
    from of_tasks
    group by feature
    union all
    select feature, count(*), 1 - var_samp(even - odd) / nullif(var_samp(even + odd), 0),
        'alternate windows'
    from halves
    group by feature
)
select feature, n, greatest(share, 0), method
from estimates
semi join wanted using (feature)
where n >= 3 and share is not null
order by feature
"""


@dataclass(frozen=True)
class Grid:
    """A table of text, with the label of each row in its first cell."""

    header: list[str]
    rows: list[list[str]]


def classes(frame: pl.DataFrame, by: str | None) -> dict[str, pl.DataFrame]:
    """Split rows by a column of few values. One of many values is split at its median."""
    if by is None or by not in frame.columns:
        return {}
    frame = frame.sort(by, nulls_last=True)
    names = pl.lit(f"{by} ") + _shown(frame[by])
    if frame[by].n_unique() > _MAX_CLASSES and frame[by].dtype.is_numeric():
        median = frame.select(pl.col(by).median()).item()
        sides = {True: f"{by} ≤ {median:g}", False: f"{by} > {median:g}"}
        names = (pl.col(by) <= median).replace_strict(sides)
    named = frame.with_columns(_class=names.fill_null(f"{by} unknown"))
    groups = named.group_by("_class", maintain_order=True)
    return {str(name): own.drop("_class") for (name,), own in groups}


def _shown(column: pl.Series) -> pl.Series:
    return column.cast(pl.String).str.strip_suffix(".0")


def table_one(people: pl.DataFrame, attributes: Sequence[str], outcome: str | None) -> Grid:
    """`people` has one row each. Numbers are medians with quartiles, and categories are counts."""
    groups = {EVERYONE: people} | classes(people, outcome)
    rows = [["People", *(str(len(own)) for own in groups.values())]]
    for name in attributes:
        rows += _described(name, people[name], [own[name] for own in groups.values()])
    return Grid(["", *groups], rows)


def _described(name: str, whole: pl.Series, groups: list[pl.Series]) -> Iterator[list[str]]:
    label = name.removeprefix("subject__").replace("_", " ").capitalize()
    if whole.dtype.is_numeric() and (whole.drop_nulls().n_unique() > 2 or label == "Age"):
        yield [label, *map(_quartiles, groups)]
    else:
        for value in _shown(whole.drop_nulls().unique().sort()):
            yield [f"{label}: {value}", *(_share(_shown(own) == value) for own in groups)]
    if whole.has_nulls():
        yield [f"{label}: unknown", *(_share(own.is_null()) for own in groups)]


def _quartiles(values: pl.Series) -> str:
    if not values.count():
        return "–"
    low, median, high = (values.quantile(q, "linear") for q in (0.25, 0.5, 0.75))
    return "{} ({}–{})".format(*map(_rounded, (median, low, high)))


def _rounded(number: float | None) -> str:
    """Three significant digits, or as many as the whole number has."""
    return f"{float(f'{number:.3g}'):g}" if abs(number or 0) < 100 else f"{number:.0f}"


def _share(marks: pl.Series) -> str:
    return f"{marks.sum()} ({marks.sum() / len(marks):.0%})"


def missing(frame: pl.DataFrame, features: Sequence[str], splits: Sequence[str | None]) -> Grid:
    """The share of rows that lack each feature. Those that are missing together share a line."""
    groups = {EVERYONE: frame} | {k: v for by in splits for k, v in classes(frame, by).items()}
    together: dict[tuple[str, bytes], list[str]] = {}
    # A line is named after its first feature, and a measure says more than its age does.
    for name in sorted(features, key=lambda name: name.endswith("_age_hours")):
        pattern = frame[name].is_null().to_numpy().tobytes()
        together.setdefault((name.rpartition("__")[0], pattern), []).append(name)
    rows = [
        [
            names[0] + f" and {len(names) - 1} more" * (len(names) > 1),
            *(f"{own[names[0]].null_count() / len(own):.0%}" for own in groups.values()),
        ]
        for names in together.values()
    ]
    return Grid(["", *groups], [["Rows", *(str(len(own)) for own in groups.values())], *rows])


def site_effects(published: Connection, frame: pl.DataFrame, features: Sequence[str]) -> Grid:
    """`frame` has a column `site`. The most affected features come first."""
    numeric = [name for name in features if frame[name].dtype.is_numeric()]
    cells = frame.select("subject_id", "site", *numeric).unpivot(
        index=["subject_id", "site"], variable_name="feature"
    )
    published.register("of_set", cells.cast({"value": pl.Float64}).to_arrow())
    found = published.execute(
        "select feature, variance_share, n_subjects, n_sites from between_sites('of_set')"
        " where variance_share is not null order by variance_share desc, feature"
    ).fetchall()
    rows = [[name, f"{share:.2f}", str(n), str(n_sites)] for name, share, n, n_sites in found]
    return Grid(["Feature", "Share between sites", "People", "Sites"], rows)


def reliability(built: Connection) -> Grid:
    """`built` holds the tables of matching.sql."""
    found = built.execute(expanded(_RELIABILITY)).fetchall()
    rows = [[name, f"{share:.2f}", str(n), method] for name, n, share, method in found]
    return Grid(["Feature", "Reliability", "People", "From"], rows)
