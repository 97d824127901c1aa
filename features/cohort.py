"""Statistics across people that SQL cannot express."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr, stdtrit

from features.signals import Floats, Row, true_spans
from features.trials.shuffles import rank_p

N_PERMUTATIONS = 2500
MIN_FOR_CLUSTERS = 6
MIN_FOR_REGRESSION = 10


def cluster_mass_test(waves: Floats, times_ms: Floats, *, seed: int = 0) -> list[Row]:
    """Find runs of time points where the waves (people by samples) differ from zero.

    Points pass a two-sided t test at 0.05. Each run's summed t is compared with the largest such
    mass under random sign flips of people (Groppe et al., 2011). Largest cluster first.
    """
    n = len(waves)
    threshold = stdtrit(n - 1, 0.975)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], size=(N_PERMUTATIONS, n))
    means = np.vstack([np.ones(n), signs]) @ waves / n
    variances = ((waves**2).sum(axis=0) - n * means**2) / (n - 1)
    t_values = means / np.sqrt(np.maximum(variances, 1e-24) / n)

    def clusters(t: Floats) -> list[tuple[int, int, float]]:
        spans = np.vstack([true_spans(t > threshold), true_spans(t < -threshold)])
        return [(first, stop, float(t[first:stop].sum())) for first, stop in spans]

    null = [max((abs(m) for *_, m in clusters(t)), default=0) for t in t_values[1:]]
    return [
        {
            "start_ms": float(times_ms[first]),
            "end_ms": float(times_ms[stop - 1]),
            "t_mass": mass,
            "p_value": rank_p(np.r_[abs(mass), null]),
            "n_subjects": n,
        }
        for first, stop, mass in sorted(clusters(t_values[0]), key=lambda each: -abs(each[2]))
    ]


def stepwise_regression(y: Floats, predictors: Floats, names: Sequence[str]) -> list[Row]:
    """Regress with Van der Lubbe's rule: enter at p <= 0.05 / terms, leave at twice that."""
    p_in = 0.05 / (len(names) + 1)
    chosen: list[int] = []
    seen = set()
    while (state := tuple(chosen)) not in seen:
        seen.add(state)
        entering = {
            column: _fit(y, predictors[:, [*chosen, column]])[2][-1]
            for column in range(len(names))
            if column not in chosen
        }
        if entering and min(entering.values()) <= p_in:
            chosen.append(min(entering, key=entering.__getitem__))
        p_values = _fit(y, predictors[:, chosen])[2][1:]
        if chosen and p_values.max() > 2 * p_in:
            del chosen[int(p_values.argmax())]
    coefficients, errors, p_values, r_squared = _fit(y, predictors[:, chosen])
    df = len(y) - len(chosen) - 1
    f_value = r_squared / len(chosen) / max((1 - r_squared) / df, 1e-24) if chosen else None
    return [
        {
            "term": term,
            "coefficient": float(coefficients[index]),
            "standard_error": float(errors[index]),
            "p_value": float(p_values[index]),
            "r_squared": r_squared,
            "n_subjects": len(y),
            "f_value": f_value,
            "df_model": len(chosen),
            "df_error": df,
        }
        for index, term in enumerate(["constant", *(names[column] for column in chosen)])
    ]


def _fit(y: Floats, predictors: Floats) -> tuple[Floats, Floats, Floats, float]:
    design = np.column_stack([np.ones(len(y)), predictors])
    inverse = np.linalg.pinv(design)
    coefficients, df = inverse @ y, len(y) - design.shape[1]
    residual = float(((y - design @ coefficients) ** 2).sum())
    errors = np.sqrt(max(residual, 1e-24) / df * (inverse**2).sum(axis=1))
    p_values = 2 * stdtr(df, -np.abs(coefficients / errors))
    return coefficients, errors, p_values, 1 - residual / max(float(len(y) * y.var()), 1e-24)
