"""The statistics of one person's window means."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from features.signals import Floats, Row

N_PERMUTATIONS = 9999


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
