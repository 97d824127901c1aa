"""The test of whether power differs between task and rest, by flipping the sign of each pair.

`changes` are task less rest in dB, as pairs by sites by bands, and their last band is muscle.
`differences` are the other bands alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr
from scipy.stats import rankdata

from features.signals import Floats, Mask
from features.trials.shuffles import rank_p, sign_flips

_POWER = 0.8
_N_DRAWS, _N_DRAW_FLIPS = 40, 399
_SOUGHT_DB, _N_HALVINGS = (0.05, 20.0), 7


@dataclass(frozen=True)
class Evidence:
    """Two statistics, for each row of signs: the first row is the observed one.

    `pattern` measures any difference that the pairs share, and `motor` a drop at the motor sites.
    """

    pattern: Floats
    motor: Floats

    @classmethod
    def of(cls, differences: Floats, is_motor: Mask, signs: Floats) -> "Evidence":
        motor = -signs @ _scaled(differences[:, is_motor]).sum(axis=1)
        return cls(((signs @ _hat(_scaled(differences))) * signs).sum(axis=1), motor)

    @property
    def p_value(self) -> float:
        """Fisher's combination of the two, ranked among the flips since the two are correlated."""
        shares = [rankdata(-each, "max") / len(each) for each in (self.pattern, self.motor)]
        return rank_p(-np.log(shares).sum(axis=0))


def guarded(changes: Floats) -> Floats:
    """Take out what goes with each site's muscle band, and then what the whole scalp shares.

    The regression has no intercept, so that muscle which is the same in every pair goes too.
    """
    differences, muscle = changes[..., :-1], changes[..., -1:]
    unit = muscle / (np.linalg.norm(muscle, axis=0) + 1e-12)
    cleared = differences - unit * (unit * differences).sum(axis=0)
    return np.asarray(cleared - cleared.mean(axis=1, keepdims=True))


def guarded_p(changes: Floats, is_motor: Mask, signs: Floats) -> float:
    """The larger p of two: with the scalp's common change taken out after muscle, and before too.

    A change of the whole scalp reaches the muscle band. That guard then takes more of it from some
    sites than from others, and what is left looks local. The other order lets muscle through.
    """
    levelled = changes - np.median(changes.mean(axis=0), axis=0)
    return max(Evidence.of(guarded(own), is_motor, signs).p_value for own in (changes, levelled))


def held_out_scores(differences: Floats) -> Floats:
    """How like the other pairs each pair is, by ridge regression. Above 0, it is told rightly."""
    hat = _hat(_scaled(differences))
    return np.asarray((hat.sum(axis=1) - hat.diagonal()) / (1 - hat.diagonal()))


def fading_p(early: Floats, late: Floats) -> float:
    """One-sided p that the pattern of the whole period is stronger in its first half."""
    whole = (early + late).reshape(len(early), -1)
    pattern = whole.mean(axis=0) / (whole.var(axis=0) + 1e-12)
    losses = (early - late).reshape(len(early), -1) @ pattern
    error = losses.std(ddof=1) / np.sqrt(len(losses)) + 1e-12
    return float(stdtr(len(losses) - 1, -losses.mean() / error))


def min_detectable_db(
    changes: Floats, is_motor: Mask, alpha: float, rng: np.random.Generator
) -> float | None:
    """The drop of both bands at the motor sites that would be found 80% of the time.

    It is planted in this recording's own guarded differences, less their mean and with signs
    drawn anew. None means that even 20 dB would be missed.
    """
    n_pairs, differences = len(changes), guarded(changes)
    noise = (differences - differences.mean(axis=0)) * np.sqrt(n_pairs / (n_pairs - 1))
    drop = guarded(np.dstack([-np.ones_like(noise) * is_motor[:, None], changes[..., -1]]))
    draws = sign_flips(n_pairs, _N_DRAWS, rng)[1:, :, None, None] * noise
    signs = sign_flips(n_pairs, max(_N_DRAW_FLIPS, round(5 / alpha)), rng)
    low_db, high_db = _SOUGHT_DB
    for _ in range(_N_HALVINGS):
        size_db = float(np.sqrt(low_db * high_db))
        p_values = [Evidence.of(own + size_db * drop, is_motor, signs).p_value for own in draws]
        is_found = np.less_equal(p_values, alpha).mean() >= _POWER
        low_db, high_db = (low_db, size_db) if is_found else (size_db, high_db)
    return high_db if high_db < _SOUGHT_DB[1] else None


def _scaled(differences: Floats) -> Floats:
    """Give each feature an RMS of 1, and shrink noisy pairs. No flip of signs changes either."""
    rows = differences.reshape(len(differences), -1)
    rows = rows / (np.sqrt((rows**2).mean(axis=0)) + 1e-12)
    sizes = np.sqrt((rows**2).mean(axis=1, keepdims=True)) + 1e-12
    return np.asarray(rows * np.minimum(1, np.median(sizes) / sizes))


def _hat(rows: Floats) -> Floats:
    """The matrix that turns labels into their ridge fit."""
    kernel = rows @ rows.T
    ridge = (kernel.trace() / len(rows) + 1e-12) * np.eye(len(rows))
    return np.linalg.solve(kernel + ridge, kernel)
