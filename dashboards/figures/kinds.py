"""What a page can show. An item's rows come from `queries/<page>/<name>.sql`.

A paradigm's queries take `$paradigm` and give `cohort_id`. A recording's and a person's take a list
`$ids`, and give `recording_id` or `subject_id`.
"""

from dataclasses import dataclass

from dashboards.charts.parts import Draw


@dataclass(frozen=True)
class Figure:
    """`empty` says why there may be nothing to draw. `size` names a layout in the style sheet.

    `since` is the first algorithm version that stores its data.
    """

    name: str
    title: str
    caption: str
    empty: str
    draw: Draw
    size: str = "medium"
    needs_trials: bool = True
    since: int = 1


@dataclass(frozen=True)
class Listing:
    """A table. An `href` column turns its first cell into a link."""

    name: str
    title: str
    caption: str
    empty: str
    size: str = "wide"
    needs_trials: bool = True
    since: int = 1


Item = Figure | Listing
# What is under the empty title stands above the tabs: the page's answer.
Tabs = dict[str, tuple[Item, ...]]

NOBODY = "No usable recording has this component's site. The first page says why."
NO_AVERAGE = "There is no average at the component's site. The findings above say why."
NO_BACKGROUND = "It needs 12 clean bipolar pairs of the 10-20 system."
NO_CONTRAST = "The paradigm has one condition."
NO_DYNAMICS = "There are no clean stimulus-locked trials to compute this from."
NO_OUTCOME = "Not detected is no evidence of a poor outcome: it happens in healthy people too."
NO_WAVELETS = "This needs the wavelet decomposition, as in gonogo-wavelet, and 10 people for a fit."
