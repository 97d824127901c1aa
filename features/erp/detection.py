"""The statistics of one person's window means."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from features.signals import Floats, Ints, Row

N_PERMUTATIONS = 9999


def shuffle_p(
    first: Floats, second: Floats, blocks: Ints, rng: np.random.Generator, n: int = N_PERMUTATIONS
) -> float:
    """One-sided p that `first` exceeds `second`, shuffling labels within blocks.

    `blocks` covers the trials of `first`, then those of `second`.
    """
    values = np.r_[first, second].astype(np.float64)
    is_first = np.arange(len(values)) < len(first)
    # With the counts fixed, the difference of means rises with the sum of the first group.
    sums = np.zeros(n)
    for block in np.unique(blocks):
        own = values[blocks == block]
        sums += _sample_sums(own, int(is_first[blocks == block].sum()), n, rng)
    return _p_value(sums, values[is_first].sum())


def _sample_sums(values: Floats, size: int, n: int, rng: np.random.Generator) -> Floats:
    """Return `n` sums of `size` values drawn without replacement, by selection sampling."""
    sums, needed = np.zeros(n), np.full(n, float(size))
    for index, value in enumerate(values):
        is_taken = rng.random(n) * (len(values) - index) < needed
        sums += is_taken * value
        needed -= is_taken
    return sums


def _p_value(null: Floats, observed: float) -> float:
    return float((1 + (null >= observed - 1e-9).sum()) / (1 + len(null)))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    steps = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return [float(p) for p in adjusted]


def welch(parts: Sequence[Floats]) -> Row:
    """Estimate an effect that is the sum of the means of one or two sets of signed trial scores."""
    variances = np.array([part.var(ddof=1, dtype=np.float64) / len(part) for part in parts])
    counts = np.array([len(part) for part in parts])
    effect, error = sum(float(part.mean()) for part in parts), float(np.sqrt(variances.sum()))
    df = error**4 / (variances**2 / (counts - 1)).sum() if error else counts.sum() - 1
    margin = stdtrit(df, 0.975) * error
    return {
        "n_tested": int(counts.sum()),
        "effect_uv": effect,
        "standard_error_uv": error,
        "degrees_of_freedom": df,
        "ci_low_uv": effect - margin,
        "ci_high_uv": effect + margin,
    }
