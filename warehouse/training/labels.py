"""The labels of a training set: a subject, a moment, and whatever else the team adds."""

import base64
import io
import re
from dataclasses import dataclass, replace
from datetime import tzinfo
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
from warehouse.errors import WarehouseError

# A number with leading zeros, or with more digits than a float holds, is a code.
_CODE = re.compile(r"-?(0\d|\d{16})")


@dataclass(frozen=True)
class Labels:
    """`subject_id` is text and `as_of` is an instant in UTC.

    A row of someone whose recordings have no dates has `hours_after_injury` and no `as_of`.
    """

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
    return typed(column.header, texts, is_numeric=given == read.numbers != set())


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


def typed(name: str, texts: list[str | None], *, is_numeric: bool) -> pl.Series:
    """Make a column numeric only if that loses nothing: 007 stays text."""
    series, given = pl.Series(name, texts, pl.String), list(filter(None, texts))
    if not is_numeric or any(map(_CODE.match, given)):
        return series
    return series.cast(pl.Int64 if all(t.lstrip("-").isdecimal() for t in given) else pl.Float64)
