"""How well single trials can be told apart."""

import numpy as np
from scipy.special import expit, logit

from features.signals import Floats, Ints, Mask, Row

_N_NULL = 100


def held_out_scores(coordinates: Floats, strata: Ints, contrasts: Floats) -> Floats:
    """Score each trial by the discriminant of all the others, for each row of `contrasts`.

    Each stratum is centred again without the trial. Otherwise the others' mean would lean away
    from it, and noise alone would score below chance.
    """
    sizes = np.bincount(strata)[strata]
    centred = coordinates.copy()
    for stratum in np.unique(strata):
        centred[strata == stratum] -= coordinates[strata == stratum].mean(axis=0)
    own = (centred**2).sum(axis=1) * sizes / np.maximum(sizes - 1, 1)
    return (contrasts[: 1 + _N_NULL] @ centred) @ centred.T - contrasts[: 1 + _N_NULL] * own


def auc_row(scores: Floats, contrasts: Floats) -> Row:
    """The area under the ROC curve of the true scores, which are the first row, and its interval.

    Held-out scores are skewed, which leaves chance near 0.49, so the shuffled areas set the zero.
    DeLong's error takes the scores for independent, which cross-validated ones are not. So the
    interval is never narrower, on the logit scale, than the spread of the shuffled areas.
    """
    # A stratum with one condition has no weight in any row, and no pair to compare.
    is_mixed = contrasts[0] != 0
    placements = [
        _placements(own[is_mixed], weights[is_mixed] > 0)
        for own, weights in zip(scores, contrasts, strict=False)
    ]
    auc, *null = (firsts.mean() for firsts, _ in placements)
    n_pairs = len(placements[0][0]) * len(placements[0][1])
    inside = np.clip(auc, 0.5 / n_pairs, 1 - 0.5 / n_pairs)
    delong = np.sqrt(sum(each.var() / max(len(each) - 1, 1) for each in placements[0]))
    margin = 1.96 * max(delong / (inside * (1 - inside)), 4 * float(np.std(null)))
    low, middle, high = expit(logit(inside) - logit(np.mean(null)) + margin * np.arange(-1, 2))
    return {"auc": middle, "auc_low": low, "auc_high": high}


def _placements(scores: Floats, is_first: Mask) -> tuple[Floats, Floats]:
    """For each trial, the share of the other condition's that lie below it."""

    def below(own: Floats, others: Floats) -> Floats:
        ordered = np.sort(others)
        counts = np.searchsorted(ordered, own) + np.searchsorted(ordered, own, side="right")
        return counts / (2 * len(others))

    return below(scores[is_first], scores[~is_first]), below(scores[~is_first], scores[is_first])
