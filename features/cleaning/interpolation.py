"""Rebuild bad channels from the rest."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from features.cleaning.continuous import MIN_CHANNELS
from features.cleaning.decisions import decision
from features.paradigms.model import Paradigm
from features.positions import positions
from features.signals import Floats, Row

_MAX_INTERPOLATED_SHARE = 1 / 3


def repair(
    names: list[str], places: Mapping[str, Floats], bad: dict[str, str], paradigm: Paradigm
) -> tuple[Floats, dict[str, str], list[Row]]:
    """Return the matrix that interpolates, the channels left unusable, and the decisions."""
    matrix = np.eye(len(names), dtype=np.float32)
    if not bad:
        return matrix, {}, []
    reference = paradigm.cleaning.reference
    references, protected = () if isinstance(reference, str) else reference, paradigm.needed_sites
    placed = [name for name in names if name in places]
    donors = [name for name in placed if name not in bad]
    rebuilt = [name for name in placed if name in bad and name not in protected]
    if len(donors) < MIN_CHANNELS or len(rebuilt) > _MAX_INTERPOLATED_SHARE * len(placed):
        rebuilt = []
    if rebuilt:
        rows = [names.index(name) for name in rebuilt]
        matrix[rows] = 0
        columns = [names.index(name) for name in donors]
        matrix[np.ix_(rows, columns)] = spline_weights(donors, rebuilt, places)
    unusable = {n: f"bad ({why})" for n, why in bad.items() if n not in rebuilt}
    actions = {n: "kept" if n in references else "dropped" for n in bad}
    actions |= dict.fromkeys(rebuilt, "interpolated")
    return matrix, unusable, [decision("channel", n, actions[n], why) for n, why in bad.items()]


def spline_weights(
    good: Sequence[str], bad: Sequence[str], places: Mapping[str, Floats] | None = None
) -> Floats:
    """Weights (bad by good) of EEGLAB's spherical spline, whose kernel is not quite Perrin's."""
    order = np.arange(1, 8)
    terms = np.r_[0, (2 * order + 1) / (order * (order + 1)) ** 4] / (4 * np.pi)
    at = places or positions()
    known = np.array([at[name] for name in good])

    def kernel(sites: Sequence[str]) -> Floats:
        own = np.array([at[name] for name in sites])
        return legval(1 - np.linalg.norm(own[:, None] - known, axis=2), terms)

    n_good = len(good)
    solve = np.linalg.pinv(np.vstack([kernel(good), np.ones(n_good)]))[:, :n_good]
    return kernel(bad) @ solve @ (np.eye(n_good) - 1 / n_good) + 1 / n_good
