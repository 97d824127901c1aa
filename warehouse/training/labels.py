"""The labels of a training set: a subject, a moment, and whatever else the team adds."""

import base64
import io
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo
from pathlib import Path
from typing import Any

import polars as pl

from userfiles.moments import from_serial, order_of, parse_moment, to_instant
from userfiles.sheets import (
    ID_COLUMNS,
    column_key,
    id_column,
    is_error,
    is_missing,
    read_sheet,
    strip_prefix,
)
from userfiles.workbooks import is_workbook
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing

_MAX_HOURS = 1_000_000
_SCALE, _HIGHEST_SCORE = re.compile(r"(^|_)(cpc|gose?|mrs)(\d|_|$)"), 8
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+|,\d\d?|,\d{4,})?([eE][+-]?\d\d?)?")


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
    every = connection.sql("select subject_id, session_id, outcome, value from outcomes").pl()
    own = every.filter(outcome=name)
    if own.is_empty():
        known = sorted(set(every["outcome"]))
        raise WarehouseError(
            f'No outcome is called "{name}".{did_you_mean(name, known)} There are: '
            f"{', '.join(known) or 'none'}. `evokedb import-subjects --outcome COLUMN` adds one; "
            "--known-at hides those that were imported later."
        )
    sessions = sorted(set(own["session_id"].drop_nulls()))
    own = own.filter(session_id=session) if session else own
    own = own.unique(["subject_id", "value"], maintain_order=True)
    if own.is_empty() or own["subject_id"].is_duplicated().any():
        raise WarehouseError(
            f"{name} was taken at {listing(sessions, 10) or 'no named visit'}, and each person "
            f"needs one value. Choose as in --outcome {name}@{max(sessions, default='SESSION')}."
        )
    unknown = {
        who: v for who, v in own.select("subject_id", "value").rows() if not _is_score(name, v)
    }
    # Where most entries are words, the words are the outcome.
    unknown = unknown if len(unknown) < len(own) / 2 else {}
    own = own.filter(~pl.col("subject_id").is_in(list(unknown)))
    return pl.DataFrame([own["subject_id"], _typed(name, own["value"].to_list())]), unknown


def _is_score(name: str, value: str) -> bool:
    """On the usual scales, 9, 99 and -1 are codes for unknown."""
    if not _DECIMAL.fullmatch(value):
        return False
    return not _SCALE.search(name) or 0 <= float(value.replace(",", ".")) <= _HIGHEST_SCORE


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
    keys = (id_column(sheet.headers), "as_of")
    for row in sheet.rows if is_workbook(path) else ():
        row["as_of"] = from_serial(row["as_of"])
    columns = [
        pl.Series(name, cells, pl.String) if key in keys else _typed(name, cells)
        for key, name in sheet.headers.items()
        for cells in [[row[key] for row in sheet.rows]]
    ]
    labels = from_frame(
        pl.DataFrame(columns), zone, date_order, [place for place, _ in sheet.numbered()]
    )
    notes = [
        f'{place}: {sheet.headers[key]} holds the error "{cell}", and is NULL.'
        for place, row in sheet.numbered()
        for key, cell in row.items()
        if is_error(cell)
    ]
    return replace(labels, notes=tuple(notes[:10]))


def from_frame(
    frame: pl.DataFrame,
    zone: tzinfo,
    date_order: str | None = None,
    places: list[str] | None = None,
) -> Labels:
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
    places = places or [f"labels, row {index + 1}" for index in range(len(frame))]
    subject_ids, instants = [], []
    date_order = date_order or order_of(map(str, frame["as_of"]))
    for place, (subject, moment) in zip(
        places, frame.select("subject_id", "as_of").rows(), strict=True
    ):
        if not subject or moment in (None, ""):
            raise WarehouseError(
                f"{place}: subject_id or as_of is empty. Fill it in, or drop the row."
            )
        subject_ids.append(strip_prefix(str(subject).strip(), "sub"))
        instants.append(
            to_instant(
                moment
                if isinstance(moment, date)
                else parse_moment(str(moment), place, date_order),
                zone,
            )
        )
    return Labels(
        frame.with_columns(
            pl.Series("subject_id", subject_ids),
            pl.Series("as_of", instants, pl.Datetime("us", "UTC")),
        )
    )


def _typed(name: str, cells: list[str]) -> pl.Series:
    """Make a column numeric only if that loses nothing: 007 and 1,234 stay text."""
    cells = ["" if is_error(cell) else cell for cell in cells]
    values: list[Any] = [None if is_missing(cell) else cell for cell in cells]
    given = [value for value in values if value is not None]
    if given and all(map(_INTEGER.fullmatch, given)):
        return pl.Series(name, values, pl.String).cast(pl.Int64)
    if given and all(map(_DECIMAL.fullmatch, given)):
        return pl.Series(name, values, pl.String).str.replace(",", ".").cast(pl.Float64)
    return pl.Series(name, [cell or None for cell in cells], pl.String)
