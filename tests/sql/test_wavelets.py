import numpy as np
import pytest
from scipy import stats


def fill(scratch, n_subjects):
    """Evoked power adds to total power in the first two windows, and in a lone last one."""
    rng = np.random.default_rng(0)
    baseline = rng.normal(2.4, 0.3, n_subjects)
    evoked = 0.9 + 0.5 * baseline + rng.normal(0, 0.3, n_subjects)
    weights = {40: 0.3, 60: 0.3, 80: 0, 100: 0.3}
    totals = {
        ms: 0.8 + w * evoked + 0.5 * baseline + rng.normal(0, 0.05, n_subjects)
        for ms, w in weights.items()
    }
    for index in range(n_subjects):
        scratch.add("recordings", f"s{index}", {"status": "ok", "task": "t"})
        shared = {
            "condition": "nogo",
            "site": "O2",
            "band": "alpha2",
            "log_evoked_power": evoked[index],
            "log_baseline_power": baseline[index],
        }
        scratch.add(
            "wavelet_power",
            f"s{index}",
            *(
                shared | {"window_start_ms": ms, "log_total_power": t[index]}
                for ms, t in totals.items()
            ),
        )
    return baseline, evoked, totals[40]


def test_regressions_match_least_squares(scratch):
    baseline, evoked, total = fill(scratch, 20)
    design = np.c_[baseline, evoked, np.ones(20)]
    coefficients, (residual,), *_ = np.linalg.lstsq(design, total)
    errors = np.sqrt(residual / 17 * np.diag(np.linalg.inv(design.T @ design)))
    ours = scratch.sql("from wavelet_power_shares where window_start_ms = 40 order by term")
    np.testing.assert_allclose(ours["coefficient"], coefficients)
    np.testing.assert_allclose(
        ours["p_value"], 2 * stats.t.sf(np.abs(coefficients / errors), 17), rtol=1e-6
    )
    np.testing.assert_allclose(
        ours["share_pct"], 100 * coefficients * design.mean(axis=0) / total.mean()
    )
    flags = scratch.sql(
        "select is_significant from wavelet_power_shares where term = 'evoked'"
        " order by window_start_ms"
    )
    assert flags["is_significant"].to_list() == [True, True, False, False]

    line = stats.linregress(baseline, evoked)
    row = scratch.sql(
        "select baseline_coefficient, constant, baseline_p, constant_p, r_squared"
        " from wavelet_evoked_on_baseline"
    ).row(0)
    constant_p = 2 * stats.t.sf(abs(line.intercept / line.intercept_stderr), 18)
    assert row == pytest.approx(
        (line.slope, line.intercept, line.pvalue, constant_p, line.rvalue**2)
    )


def test_the_share_formula_gives_the_papers_56_and_44_percent(scratch):
    shares = scratch.sql(
        "select round(power_share_pct(0.47, 2.42, 2.02)), round(power_share_pct(0.89, 1, 2.02))"
    )
    assert shares.row(0) == (56, 44)


def test_too_small_a_cohort_gives_a_reason_and_no_fit(scratch):
    fill(scratch, 4)
    for view in ("wavelet_power_shares", "wavelet_evoked_on_baseline"):
        assert scratch.sql(f"select distinct r_squared, null_reason from {view}").rows() == [
            (None, "4 subjects, and a fit needs 10")
        ]
