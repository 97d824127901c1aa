"""What a page can show. An item's rows come from a file in `queries`, which also has its `@title`,
its `@caption` and, under `@empty`, why there may be nothing to show.

A paradigm's queries take `$paradigm` and give `cohort_id`. A recording's and a person's take a list
`$ids`, and give `recording_id` or `subject_id`.
"""

import re
from dataclasses import KW_ONLY, dataclass, replace

from dashboards.charts.parts import Draw
from dashboards.source import sql_of


@dataclass(frozen=True)
class _Query:
    """`since` is the first algorithm version that stores its data. `kinds` are those of the
    paradigms that it is for; none stands for all.
    """

    query: str
    _: KW_ONLY
    kinds: tuple[str, ...] = ("erp",)
    since: int = 1

    @property
    def name(self) -> str:
        return self.query.partition("/")[2]

    def words(self, tag: str) -> str:
        return " ".join(re.findall(rf"^-- @{tag} (.*)", sql_of(self.query), re.MULTILINE))


@dataclass(frozen=True)
class Figure(_Query):
    """`empty` stands for an `@empty` that many share. `size` names a layout in the style sheet."""

    draw: Draw
    empty: str = ""
    size: str = "medium"


@dataclass(frozen=True)
class Listing(_Query):
    """A table. An `href` column turns its first cell into a link, and a cell may be a list of
    links, each with a `name` and an `href`.
    """

    empty: str = ""
    size: str = "wide"


Item = Figure | Listing


def for_every_kind(*items: Item) -> tuple[Item, ...]:
    return tuple(replace(item, kinds=()) for item in items)


# What is under the empty title stands above the tabs: the page's answer.
Tabs = dict[str, tuple[Item, ...]]

NOBODY = "No usable recording has this component's site. The first page says why."
NO_AVERAGE = "There is no average at the component's site. The findings above say why."
NO_BACKGROUND = "It needs 12 clean bipolar pairs of the 10-20 system."
NO_CONTRAST = "The paradigm has one condition."
NO_DYNAMICS = "There are no clean stimulus-locked trials to compute this from."
NO_OUTCOME = "Not detected is no evidence of a poor outcome: it happens in healthy people too."
NO_WAVELETS = "This needs the wavelet decomposition, as in gonogo-wavelet, and 10 people for a fit."
