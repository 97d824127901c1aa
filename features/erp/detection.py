"""Decide, for one person, whether a component is there."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from features.signals import Floats, Ints, Row

N_PERMUTATIONS = 9999
_POWER = 0.8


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


def sign_flip_p(values: Floats, rng: np.random.Generator, n: int = N_PERMUTATIONS) -> float:
    """One-sided p that the values' mean exceeds zero."""
    sums = np.zeros(n)
    for value in values.astype(np.float64):
        sums += np.where(rng.random(n) < 0.5, value, -value)
    return _p_value(sums, values.sum(dtype=np.float64))


def _p_value(null: Floats, observed: float) -> float:
    return float((1 + (null >= observed - 1e-9).sum()) / (1 + len(null)))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    steps = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return [float(p) for p in adjusted]


def assess(
    parts: Sequence[Floats], blocks: Sequence[Ints], sign: int, rng: np.random.Generator
) -> Row:
    """Test an effect that is the sum of the means of one or two sets of signed trial scores."""
    if len(parts) == 1:
        p_value = sign_flip_p(sign * parts[0], rng)
    else:
        p_value = shuffle_p(sign * parts[0], -sign * parts[1], np.concatenate(blocks), rng)
    variances = np.array([part.var(ddof=1, dtype=np.float64) / len(part) for part in parts])
    counts = np.array([len(part) for part in parts])
    effect, error = sum(float(part.mean()) for part in parts), float(np.sqrt(variances.sum()))
    df = error**4 / (variances**2 / (counts - 1)).sum() if error else counts.sum() - 1
    margin = stdtrit(df, 0.975) * error
    return {
        "method": "sign_flips" if len(parts) == 1 else "label_shuffles",
        "n_tested": int(counts.sum()),
        "effect_uv": effect,
        "standard_error_uv": error,
        "degrees_of_freedom": df,
        "ci_low_uv": effect - margin,
        "ci_high_uv": effect + margin,
        "p_value": p_value,
    }


def with_verdicts(rows: list[Row], alpha: float) -> list[Row]:
    """Adjust across a recording's tested components, and give every row its verdict."""
    tested = [row for row in rows if "p_value" in row]
    for row, adjusted in zip(tested, holm([row["p_value"] for row in tested]), strict=True):
        quantiles = stdtrit(row["degrees_of_freedom"], [1 - alpha / len(tested), _POWER])
        row["p_adjusted"] = adjusted
        row["min_detectable_uv"] = quantiles.sum() * row["standard_error_uv"]
        row["verdict"] = "detected" if adjusted <= alpha else "not_detected"
    return [{"verdict": "not_assessable"} | row for row in rows]
