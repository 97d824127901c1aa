"""The labels of a training set: a subject, a moment, and whatever else the team adds."""

import base64
import io
import re
import shlex
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from pathlib import Path

import polars as pl

from userfiles.columns import (
    Column,
    Values,
    clock_changes,
    columns_of,
    read_ids,
    read_moments,
    read_values,
    without_summaries,
)
from userfiles.moments import to_instant
from userfiles.sheets import ID_COLUMNS, column_key, id_column, is_missing, read_sheet
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing
from warehouse.people.redcap import without_arm

_MAX_HOURS = 1_000_000
# A number with leading zeros, or with more digits than a float holds, is a code.
_CODE = re.compile(r"-?(0\d|\d{16})")


@dataclass(frozen=True)
class Labels:
    """`subject_id` is text and `as_of` is an instant in UTC."""

    frame: pl.DataFrame
    notes: tuple[str, ...] = ()

    def to_json(self) -> str:
        # Parquet keeps the exact type of each of the team's own columns.
        buffer = io.BytesIO()
        self.frame.write_parquet(buffer)
        return base64.b64encode(buffer.getvalue()).decode()

    @classmethod
    def from_json(cls, text: str) -> "Labels":
        try:
            return cls(pl.read_parquet(io.BytesIO(base64.b64decode(text))))
        except pl.exceptions.PolarsError as error:
            raise ValueError("its labels are damaged") from error


@dataclass(frozen=True)
class Study:
    """Where labels come from: a table, an imported outcome, or a table joined to one.

    `outcome` is a name, or `name@session` where people have several.
    """

    labels: Labels | None = None
    outcome: str | None = None
    hours_after_injury: float | None = None

    def __post_init__(self) -> None:
        hours = self.hours_after_injury
        if (self.labels is None) == (hours is None) or not (self.labels or self.outcome):
            raise WarehouseError(
                "Give either a table of labels, or --outcome with --hours-after-injury."
            )
        if hours is not None and not 0 <= hours <= _MAX_HOURS:
            raise WarehouseError(f"The hours after injury are {hours}; expected 0 to {_MAX_HOURS}.")

    @property
    def outcome_column(self) -> str | None:
        return self.outcome and column_key(self.outcome.partition("@")[0])

    def labels_in(self, connection: Connection) -> tuple[Labels, dict[str, list[str]]]:
        """Return the labels, and the people who were left out, by the reason."""
        if self.labels and not self.outcome:
            return self.labels, {}
        name = str(self.outcome_column)
        outcomes, unknown = _outcomes(connection, name, str(self.outcome).partition("@")[2])
        no_score = f'whose {name} is no score, such as "{min(unknown.values(), default="")}"'
        if self.labels:
            frame = self.labels.frame.rename(lambda own: f"label_{own}" if own == name else own)
            joined = frame.join(outcomes, on="subject_id", how="left", maintain_order="left")
            notes = [f"These people, {no_score}, have none: {listing(list(unknown))}."] * bool(
                unknown
            )
            return Labels(joined, (*self.labels.notes, *notes)), {}
        people = connection.sql(
            "select subject_id, injury_at from subjects order by subject_id"
        ).pl()
        as_of = pl.col("injury_at") + timedelta(hours=self.hours_after_injury or 0)
        people = people.select("subject_id", as_of=as_of.cast(pl.Datetime("us", "UTC")))
        people = people.join(outcomes, on="subject_id", how="left", maintain_order="left")
        has_outcome, has_time = pl.col(name).is_not_null(), pl.col("as_of").is_not_null()
        is_unknown = pl.col("subject_id").is_in(list(unknown))
        left_out = {
            f"with no {name}": ~has_outcome & ~is_unknown,
            no_score: is_unknown,
            "with no injury time": has_outcome & ~has_time,
        }
        if people.filter(has_outcome, has_time).is_empty():
            raise WarehouseError(
                f"Nobody with a {name} has an injury time. Import an injury_time column."
            )
        return Labels(people.filter(has_outcome, has_time)), {
            why: people.filter(who)["subject_id"].to_list() for why, who in left_out.items()
        }


def _outcomes(
    connection: Connection, name: str, session: str
) -> tuple[pl.DataFrame, dict[str, str]]:
    """Return the outcomes, and by person the entries that stand for an unknown one."""
    every = connection.sql("from outcomes").pl()
    if "is_unknown" not in every.columns:  # a read-only warehouse of an earlier release
        every = every.with_columns(is_unknown=False)
    own = every.filter(outcome=name)
    if own.is_empty():
        known = sorted(set(every["outcome"]))
        raise WarehouseError(
            f'No outcome is called "{name}".{did_you_mean(name, known)} There are: '
            f"{', '.join(known) or 'none'}. `evokedb import-subjects --outcome COLUMN` adds one; "
            "--known-at hides those that were imported later."
        )
    sessions = sorted(set(own["session_id"].drop_nulls()))
    if session:
        asked = [each for each in sessions if session in (each, without_arm(each))]
        own = own.filter(pl.col("session_id").is_in(asked))
    # Imports by earlier releases were not checked against their scales.
    read = read_values(
        Column("outcomes", name, own["value"].to_list(), own["subject_id"].to_list())
    )
    # Where most entries are words, the words are the outcome.
    has_scores = len(read.numbers) > (len(own) - len(read.unknown)) / 2
    unknown = read.unknown | (set(range(len(own))) - read.numbers if has_scores else set())
    own = own.with_columns(
        value=pl.Series(read.texts, dtype=pl.String),
        is_unknown=pl.col("is_unknown") | pl.int_range(pl.len()).is_in(list(unknown)),
    )
    own = own.drop_nulls("value").unique(["subject_id", "value"], maintain_order=True)
    if own.is_empty() or own["subject_id"].is_duplicated().any():
        example = without_arm(max(sessions, default="SESSION"))
        raise WarehouseError(
            f"{name} was taken at {listing(sessions, 10) or 'no named visit'}, and each person "
            f"needs one value. Choose as in --outcome {shlex.quote(f'{name}@{example}')}."
        )
    usable = own.filter(~pl.col("is_unknown"))
    values = _typed(name, usable["value"].to_list(), is_numeric=has_scores)
    entries = dict(own.filter("is_unknown").select("subject_id", "value").rows())
    return pl.DataFrame([usable["subject_id"], values]), entries


def read_labels(path: Path, zone: tzinfo, date_order: str | None = None) -> Labels:
    if path.suffix.lower() == ".parquet":
        try:
            return from_frame(pl.read_parquet(io.BytesIO(path.read_bytes())), zone)
        except pl.exceptions.PolarsError as error:
            raise WarehouseError(f"{path} cannot be read as Parquet ({error}).") from error
    sheet = read_sheet(
        path,
        lambda keys: "as_of" in keys and not keys.isdisjoint(ID_COLUMNS),
        "the columns subject_id and as_of",
    )
    sheet = without_summaries(sheet, who := str(id_column(sheet.headers)))
    table, series, notes = columns_of(sheet), [], sheet.notes
    for key, column in table.items():
        if key in (who, "as_of"):
            series.append(pl.Series(column.header, column.cells, pl.String))
            continue
        read = read_values(column)
        series.append(_label(column, read))
        notes += read.notes
    labels = from_frame(pl.DataFrame(series), zone, date_order, table["as_of"])
    return replace(labels, notes=(*notes, *labels.notes))


def _label(column: Column, read: Values) -> pl.Series:
    texts = [None if row in read.unknown else text for row, text in enumerate(read.texts)]
    given = {row for row, text in enumerate(texts) if text and not is_missing(text)}
    if read.numbers and given == read.numbers:
        texts = [text if row in given else None for row, text in enumerate(texts)]
    return _typed(column.header, texts, is_numeric=given == read.numbers != set())


def from_frame(
    frame: pl.DataFrame,
    zone: tzinfo,
    date_order: str | None = None,
    in_file: Column | None = None,
) -> Labels:
    """`in_file` is the column as_of of the file that the frame was read from, if any."""
    names = {column_key(name): name for name in frame.columns}
    who = id_column(names)
    if who is None or "as_of" not in names:
        raise WarehouseError(
            f"The labels need subject_id and as_of; found {', '.join(frame.columns)}."
        )
    if frame.is_empty():
        raise WarehouseError("The labels have a header but no rows.")
    frame = frame.rename({names[who]: "subject_id", names["as_of"]: "as_of"})
    if frame["subject_id"].dtype.is_numeric():
        raise WarehouseError(
            "subject_id holds numbers, which lose the zeros of 007. Give it as text."
        )
    places = [f"labels, row {index + 1}" for index in range(len(frame))]
    as_of = in_file or Column("labels", "as_of", _texts(frame["as_of"]), places)
    ids = replace(as_of, header="subject_id", cells=_texts(frame["subject_id"]))
    subject_ids = read_ids(ids, "sub")
    moments, notes, faults = read_moments(as_of, date_order)
    if faults:
        raise WarehouseError(as_of.about_cells({min(faults): faults[min(faults)]})[0])
    instants = []
    for place, subject, moment in zip(as_of.places, subject_ids, moments, strict=True):
        if not subject or moment is None:
            raise WarehouseError(
                f"{place}: subject_id or as_of is empty. Fill it in, or drop the row."
            )
        instants.append(to_instant(moment, zone))
    return Labels(
        frame.with_columns(
            pl.Series("subject_id", subject_ids),
            pl.Series("as_of", instants, pl.Datetime("us", "UTC")),
        ),
        (*notes, *clock_changes(as_of, moments, zone)),
    )


def _texts(series: pl.Series) -> list[str]:
    return ["" if value is None else str(value).strip() for value in series]


def _typed(name: str, texts: list[str | None], *, is_numeric: bool) -> pl.Series:
    """Make a column numeric only if that loses nothing: 007 stays text."""
    series, given = pl.Series(name, texts, pl.String), list(filter(None, texts))
    if not is_numeric or any(map(_CODE.match, given)):
        return series
    return series.cast(pl.Int64 if all(t.lstrip("-").isdecimal() for t in given) else pl.Float64)
