"""An imported outcome as one value for each person."""

import re
import shlex
from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from userfiles.columns import Column, read_values
from userfiles.scales import abbreviated
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing
from warehouse.people.redcap import without_arm
from warehouse.people.visits import Visit
from warehouse.training.labels import typed

# Each scale's lowest score, its highest, and the score for death.
_SCALES = {"cpc": (1, 5, 5), "gose": (1, 8, 1), "gos": (1, 5, 1), "mrs": (0, 6, 6)}
_SCALE = re.compile(r"(?<![a-z])(cpc|gose|gos|mrs)(?![a-z])")


@dataclass(frozen=True)
class Outcome:
    """`values` has `subject_id` and a column of the outcome's name.

    `unknown` has, by person, the entries that stand for an unknown value. `carried` are the people
    whose value is a death from an earlier visit. `revived` are recorded as alive after their death,
    and nothing is carried for them.
    """

    values: pl.DataFrame
    unknown: dict[str, str]
    carried: tuple[str, ...] = ()
    revived: tuple[str, ...] = ()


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
        own = _at(own, session)
    own, has_scores = _checked(own, name)
    visits = {Visit.named(each or "") for each in own["session_id"]}
    own = own.unique(["subject_id", "value"], maintain_order=True)
    if own.is_empty() or own["subject_id"].is_duplicated().any():
        example = without_arm(max(sessions, default="SESSION"))
        example = "last" if Visit.named(example).date else example
        raise WarehouseError(
            f"{name} was taken at {listing(sessions, 10) or 'no named visit'}, and each person "
            f"needs one value. Choose as in --outcome {shlex.quote(f'{name}@{example}')}."
        )
    usable = dict(own.filter(~pl.col("is_unknown")).select("subject_id", "value").rows())
    entries = dict(own.filter("is_unknown").select("subject_id", "value").rows())
    deaths, revived = _earlier_deaths(every, name, visits) if has_scores or not usable else ({}, [])
    carried = {who: score for who, score in deaths.items() if who not in usable}
    usable |= carried
    values = typed(name, list(usable.values()), is_numeric=has_scores or bool(carried))
    return Outcome(
        pl.DataFrame([pl.Series("subject_id", list(usable), pl.String), values]),
        {who: entry for who, entry in entries.items() if who not in carried},
        tuple(carried),
        tuple(revived),
    )


def _at(rows: pl.DataFrame, session: str) -> pl.DataFrame:
    """The rows of one visit, on whichever date each person had it. `last` is the latest date."""
    sessions = set(rows["session_id"].drop_nulls())
    dates = {each: date for each in sessions if (date := Visit.named(each).date)}
    events = {each: each.removesuffix(f"_{dates.get(each)}") for each in sessions}
    asked = [s for s, event in events.items() if session in (s, event, without_arm(event))]
    if asked or session != "last":
        return rows.filter(pl.col("session_id").is_in(asked))
    when = pl.col("session_id").replace_strict(dates, default=None, return_dtype=pl.String)
    # An outcome that never changed has no date, and is the person's only one.
    return rows.filter((when == when.max().over("subject_id")) | (pl.len().over("subject_id") == 1))


def _checked(own: pl.DataFrame, name: str) -> tuple[pl.DataFrame, bool]:
    """Mark the entries that are no score, and say whether the outcome is a score at all."""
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
    return own.drop_nulls("value"), has_scores


def _earlier_deaths(
    every: pl.DataFrame, name: str, sessions: set[Visit]
) -> tuple[dict[str, str], list[str]]:
    """Return the score of those dead before the asked visit, and who is alive after a death."""
    scale, in_name = _scale_and_visit(name)
    if not scale:
        return {}, []
    asked, (lowest, highest, death) = {in_name} if in_name else sessions, _SCALES[scale]
    dead, alive = list[tuple[str, Visit]](), defaultdict(list)
    for (column,), rows in every.group_by("outcome"):
        its_scale, its_visit = _scale_and_visit(column)
        if its_scale != scale:
            continue
        scores = _checked(rows, column)[0].filter(~pl.col("is_unknown"))
        scores = scores.select(
            "subject_id", "session_id", pl.col("value").cast(float, strict=False)
        )
        # A column with another coding, such as 0 and 1 for poor and good, has no score for death.
        if not scores["value"].is_between(lowest, highest).all():
            if column == name:
                return {}, []
            continue
        for who, session, score in scores.drop_nulls("value").rows():
            visit = its_visit or Visit.named(session or "")
            if score == death:
                dead.append((who, visit))
            else:
                alive[who].append(visit)
    revived = {who for who, visit in dead if any(map(visit.precedes, alive[who]))}
    earlier = {who for who, visit in dead if all(map(visit.precedes, asked))}
    return dict.fromkeys(sorted(earlier - revived), str(death)), sorted(revived)


def _scale_and_visit(column: str) -> tuple[str | None, Visit | None]:
    """`cpc_3m` is the CPC at three months. The visit is None where the session must tell it."""
    key = abbreviated(column)
    if not (scale := _SCALE.search(key)):
        return None, None
    rest = re.sub(r"score|scale|outcome", "", f"{key[: scale.start()]}_{key[scale.end() :]}")
    return scale[1], Visit.named(rest) if rest.strip("_") else None
