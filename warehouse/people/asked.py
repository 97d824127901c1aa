"""What the user asks of an import, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from warehouse.people.imports import Fact


@dataclass(frozen=True)
class Asked:
    """What the user says about a table's columns, by their headers or their new names."""

    outcomes: Sequence[str] = ()
    only: Sequence[str] = ()
    keep: Sequence[str] = ()
    skip: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Choice:
    """The columns that were `Asked` about, by their keys."""

    outcomes: set[str]
    only: set[str]
    keep: set[str]
    skip: set[str]

    def against(self, key: str, objection: str | None) -> str | None:
        """Why a column is left out, if it is. Naming a column overrules an objection to it."""
        is_named = key in self.only | self.outcomes | self.keep
        if key in self.skip or (self.only and not is_named):
            return "it was not asked for"
        return None if is_named else objection


@dataclass(frozen=True)
class Facts:
    """`taken` maps headers to what they became, and `left_out` maps them to the reason."""

    rows: list[Fact]
    taken: dict[str, str]
    left_out: dict[str, str]
    notes: list[str]
