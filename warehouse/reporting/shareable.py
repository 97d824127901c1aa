"""A set's table without its ids and dates. That alone does not make it anonymous."""

import re
import secrets
from dataclasses import dataclass

import polars as pl

from warehouse.training.study import HOURS

OLDEST = 90
_MAX_CATEGORIES = 20
_AGE = re.compile(r"(^|_)(age|alter|edad)(_|$)(?!hours)")
_NAMES_ID_OR_DATE = re.compile(
    r"(^|_)(id|ids|mrn|nhs|record|case|name|initials|dob|dod|yob|born|birth\w*|\w*date\w*|timestamp|year)(_|$)"
    r"|_(at|on|no|nr|number)$"
)
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|(19|20)\d\d([-/]|[01]\d[0-3]\d)"
    r"|\d\W*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W*\d"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Shareable:
    """`frame` still has the set's ids and order. `withheld` gives each dropped column's reason."""

    frame: pl.DataFrame
    withheld: dict[str, str]

    def with_new_ids(self) -> pl.DataFrame:
        """No key is kept, and the rows are sorted by the new ids, so their order tells nothing."""
        people = self.frame["subject_id"].unique().to_list()
        numbers = secrets.SystemRandom().sample(range(10**7, 10**8), len(people))
        new = {who: f"r{number}" for who, number in zip(people, numbers, strict=True)}
        renamed = self.frame.with_columns(pl.col("subject_id").replace_strict(new))
        return renamed.sort("subject_id", maintain_order=True)


def shareable(frame: pl.DataFrame, injuries: pl.DataFrame, measured: set[str]) -> Shareable:
    """`injuries` has each person's `injury_at`. The columns `measured` are ours, and not typed."""
    if HOURS not in frame:
        injury_at = frame.join(injuries, on="subject_id", how="left", maintain_order="left")
        hours = (frame["as_of"] - injury_at["injury_at"]).dt.total_seconds() / 3600
        frame = frame.insert_column(1, hours.alias(HOURS))
    ids, withheld = frame["subject_id"], {}
    for column in frame.drop("subject_id", HOURS, "fold", *measured, strict=False).iter_columns():
        if why := _objection(column, ids):
            withheld[column.name] = why
    frame = frame.drop(*withheld)
    ages = [n for n in frame.columns if n not in measured and _AGE.search(n.lower())]
    pooled = (pl.when(pl.col(n) > OLDEST - 1).then(OLDEST).otherwise(n).alias(n) for n in ages)
    return Shareable(frame.with_columns(pooled), withheld)


def _objection(column: pl.Series, ids: pl.Series) -> str | None:
    """Whatever people typed is suspect, so a doubtful column goes."""
    name = re.sub(r"\W+", "_", column.name.lower()).removeprefix("subject__")
    if column.dtype.is_temporal() or name == "as_of":
        return "it holds dates"
    if name.endswith("_age_hours") or column.dtype == pl.Boolean:
        return None
    if _NAMES_ID_OR_DATE.search(name):
        return "its name suggests an id or a date"
    if column.dtype.is_numeric():
        return _objection_to_numbers(column, ids)
    if column.dtype.is_nested() or _AGE.search(name):
        return "it is neither a number nor a category"
    texts = set(column.cast(pl.String).drop_nulls())
    if any(map(_DATE.search, texts)):
        return "it holds dates"
    words = texts | {
        w for text in texts for cut in (r"[^\w-]", r"[\W_]") for w in re.split(cut, text)
    }
    if words & {who for who in ids if not who.isdecimal() or len(who) > 2}:
        return "it holds ids"
    people = pl.DataFrame([ids.alias("who"), column.alias("text")]).drop_nulls().unique()
    is_free = len(texts) > _MAX_CATEGORIES or (len(texts) > 6 and len(texts) > 0.8 * len(people))
    return "it may be free text" if is_free else None


def _objection_to_numbers(column: pl.Series, ids: pl.Series) -> str | None:
    numbers = column.drop_nulls().cast(pl.Float64)
    if numbers.is_empty():
        return None
    if ids.n_unique() > 2 and (ids.cast(pl.Float64, strict=False) == column).fill_null(False).all():
        return "it holds ids"
    # As 20240320, as a year, as seconds since 1970, or as the days of spreadsheets and Stata.
    is_whole = (numbers == numbers.round()).all()
    is_stamp = is_whole and ((numbers >= 1e5).all() or numbers.is_between(1900, 2100).all())
    is_days = any(numbers.is_between(*days).all() for days in ((18_000, 27_000), (40_000, 50_000)))
    return "its numbers may be ids or dates" if is_stamp or is_days else None
