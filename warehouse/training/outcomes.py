"""An imported outcome as one value for each person."""

import shlex
from dataclasses import dataclass

import polars as pl

from userfiles.columns import Column, read_values
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing
from warehouse.people.redcap import without_arm
from warehouse.training.labels import typed


@dataclass(frozen=True)
class Outcome:
    """`values` has `subject_id` and a column of the outcome's name.

    `unknown` has, by person, the entries that stand for an unknown value. `carried` are the people
    whose value is a death from an earlier visit.
    """

    values: pl.DataFrame
    unknown: dict[str, str]
    carried: tuple[str, ...] = ()


def outcome_of(connection: Connection, name: str, session: str) -> Outcome:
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
    values = typed(name, usable["value"].to_list(), is_numeric=has_scores)
    entries = dict(own.filter("is_unknown").select("subject_id", "value").rows())
    return Outcome(pl.DataFrame([usable["subject_id"], values]), entries)
