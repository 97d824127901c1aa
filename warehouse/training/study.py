"""Who is in a training set, at which times, and with which outcomes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from userfiles.sheets import column_key
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing
from warehouse.training.labels import Labels
from warehouse.training.outcomes import Outcome, outcome_of

HOURS = "hours_after_injury"
_MAX_HOURS = 1_000_000


@dataclass(frozen=True)
class Rows:
    """`left_out` gives each reason's people, and `remarks` are lines for the set's account."""

    labels: Labels
    left_out: dict[str, list[str]]
    remarks: list[str]


@dataclass(frozen=True)
class Study:
    """Rows come from a table of `labels`, or from `hours` after each person's injury.

    An outcome is a name, or `name@session` where people have several. `subjects` narrow the rows.
    """

    labels: Labels | None = None
    outcomes: Sequence[str] = ()
    hours: Sequence[float] = ()
    subjects: Sequence[str] = ()

    def __post_init__(self) -> None:
        for hours in self.hours:
            if not 0 <= hours <= _MAX_HOURS:
                raise WarehouseError(
                    f"The hours after injury are {hours}; expected 0 to {_MAX_HOURS}."
                )

    @property
    def outcome_columns(self) -> dict[str, str]:
        """Map each outcome's column to the outcome. One name at several visits gains the visit."""
        names = {each: column_key(each.partition("@")[0]) for each in self.outcomes}
        counts = list(names.values())
        return {
            name if counts.count(name) == 1 else column_key(each.replace("@", "_")): each
            for each, name in names.items()
        }

    def rows_in(self, connection: Connection) -> Rows:
        """A row of the team's own table, or of a named subject, stays even with no outcome."""
        if (self.labels is None) != bool(self.hours):
            raise WarehouseError("Give either a table of labels, or --hours-after-injury.")
        frame = self._narrowed(self.labels.frame if self.labels else self._everyone(connection))
        outcomes = {k: _renamed(connection, v, k) for k, v in self.outcome_columns.items()}
        frame = frame.rename(lambda own: f"label_{own}" if own in outcomes else own)
        for own in outcomes.values():
            frame = frame.join(own.values, on="subject_id", how="left", maintain_order="left")
        left_out: dict[str, list[str]] = {}
        notes = list(self.labels.notes) if self.labels else []
        if not self.labels:
            frame, left_out = self._without_unusable(frame, outcomes)
        people, remarks = set(frame["subject_id"]), []
        for name, own in outcomes.items():
            if unknown := [who for who in own.unknown if who in people]:
                notes.append(
                    f"These people, {_no_score(name, own)}, have none: {listing(unknown)}."
                )
            if dead := [who for who in own.carried if who in people]:
                remarks.append(
                    f"Death at an earlier visit is carried to {name} for {listing(dead)}."
                )
            if living := [who for who in own.revived if who in people]:
                notes.append(
                    f"These people have a score of the living after a death, and keep their {name} "
                    f"as recorded: {listing(living)}. Check both entries."
                )
        return Rows(Labels(frame, tuple(notes)), left_out, remarks)

    def _without_unusable(
        self, frame: pl.DataFrame, outcomes: dict[str, Outcome]
    ) -> tuple[pl.DataFrame, dict[str, list[str]]]:
        left_out, wanted = defaultdict(list), " or ".join(outcomes)
        for row in frame.unique("subject_id", maintain_order=True).iter_rows(named=True):
            who = row["subject_id"]
            if outcomes and not self.subjects and all(row[name] is None for name in outcomes):
                why = (_no_score(name, own) for name, own in outcomes.items() if who in own.unknown)
                left_out[next(why, f"with no {wanted}")].append(who)
            elif not row["is_timed"]:
                left_out["with no injury time"].append(who)
        out = [who for people in left_out.values() for who in people]
        if (frame := frame.filter(~pl.col("subject_id").is_in(out))).is_empty():
            whom = (
                f" of {listing(self.subjects)}" if self.subjects else wanted and f" with a {wanted}"
            )
            raise WarehouseError(f"Nobody{whom} has an injury time. Import an injury_time column.")
        return frame.drop("is_timed"), dict(left_out)

    def _everyone(self, connection: Connection) -> pl.DataFrame:
        """Someone whose recordings are timed from the injury needs no date for it."""
        people = connection.sql(
            "select subject_id, injury_at, injury_at is not null or subject_id in"
            " (select subject_id from recordings where since_injury_s is not null) as is_timed"
            " from subjects order by subject_id"
        ).pl()
        hours = pl.DataFrame({HOURS: sorted(set(map(float, self.hours)))})
        later = pl.duration(microseconds=(pl.col(HOURS) * 3.6e9).round().cast(pl.Int64))
        as_of = (pl.col("injury_at") + later).cast(pl.Datetime("us", "UTC")).alias("as_of")
        rows = people.join(hours, how="cross", maintain_order="left_right")
        return rows.select("subject_id", as_of, HOURS, "is_timed")

    def _narrowed(self, frame: pl.DataFrame) -> pl.DataFrame:
        known = set(frame["subject_id"])
        for who in (each for each in self.subjects if each not in known):
            raise WarehouseError(f'No subject is called "{who}".{did_you_mean(who, known)}')
        return frame.filter(pl.col("subject_id").is_in(self.subjects)) if self.subjects else frame


def _renamed(connection: Connection, asked: str, column: str) -> Outcome:
    name, _, session = asked.partition("@")
    own = outcome_of(connection, column_key(name), session)
    return replace(own, values=own.values.rename({column_key(name): column}))


def _no_score(name: str, outcome: Outcome) -> str:
    """Reports repeat this, so it quotes only a code. Other entries may hold a date or a name."""
    codes = sorted(text for text in outcome.unknown.values() if re.fullmatch(r"-?\d{1,3}", text))
    return f"whose {name} is no score" + (f', such as "{codes[0]}"' if codes else "")
