"""The labels of a training set: a subject, a moment, and whatever else the team adds."""

import base64
import io
import re
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.errors import WarehouseError
from warehouse.moments import parse_moment, to_instant
from warehouse.sheets import ID_COLUMNS, column_key, id_column, is_missing, read_sheet, strip_prefix

_INTEGER = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+|,\d\d?|,\d{4,})?([eE][+-]?\d\d?)?")


@dataclass(frozen=True)
class Labels:
    """`subject_id` is text and `as_of` is an instant in UTC."""

    frame: pl.DataFrame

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


def read_labels(path: Path, zone: tzinfo) -> Labels:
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
    columns = [
        pl.Series(name, cells, pl.String) if key in keys else _typed(name, cells)
        for key, name in sheet.headers.items()
        for cells in [[row[key] for row in sheet.rows]]
    ]
    return from_frame(pl.DataFrame(columns), zone, [place for place, _ in sheet.numbered()])


def from_frame(frame: pl.DataFrame, zone: tzinfo, places: list[str] | None = None) -> Labels:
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
                moment if isinstance(moment, date) else parse_moment(str(moment), place), zone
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
    values: list[Any] = [None if is_missing(cell) else cell for cell in cells]
    given = [value for value in values if value is not None]
    if given and all(map(_INTEGER.fullmatch, given)):
        return pl.Series(name, values, pl.String).cast(pl.Int64)
    if given and all(map(_DECIMAL.fullmatch, given)):
        return pl.Series(name, values, pl.String).str.replace(",", ".").cast(pl.Float64)
    return pl.Series(name, [cell or None for cell in cells], pl.String)
