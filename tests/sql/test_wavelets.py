import numpy as np
import pytest
from scipy import optimize, stats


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


def test_regressions_match_scipy(scratch):
    baseline, evoked, total = fill(scratch, 20)
    coefficients, covariance = optimize.curve_fit(
        lambda x, a, b, c: a * x[0] + b * x[1] + c, [baseline, evoked], total
    )
    errors = np.sqrt(np.diag(covariance))
    ours = scratch.sql("from wavelet_power_shares where window_start_ms = 40 order by term")
    np.testing.assert_allclose(ours["coefficient"], coefficients, rtol=1e-6)
    np.testing.assert_allclose(ours["standard_error"], errors, rtol=1e-6)
    np.testing.assert_allclose(
        np.log(ours["p_value"]),
        np.log(2 * stats.t.sf(np.abs(coefficients / errors), 17)),
        rtol=1e-5,
    )
    # F is also Wald's statistic for both slopes at once.
    wald = coefficients[:2] @ np.linalg.solve(covariance[:2, :2], coefficients[:2]) / 2
    np.testing.assert_allclose(ours["f_value"], wald, rtol=1e-5)
    flags = scratch.sql(
        "select is_significant from wavelet_power_shares where term = 'evoked'"
        " order by window_start_ms"
    )
    assert flags["is_significant"].to_list() == [True, True, False, False]

    line = stats.linregress(baseline, evoked)
    row = scratch.sql("from wavelet_evoked_on_baseline").row(0, named=True)
    expected = {
        "baseline_coefficient": line.slope,
        "constant": line.intercept,
        "baseline_p": line.pvalue,
        "constant_p": 2 * stats.t.sf(abs(line.intercept / line.intercept_stderr), 18),
        "r_squared": line.rvalue**2,
        "baseline_standard_error": line.stderr,
        "constant_standard_error": line.intercept_stderr,
        "f_value": stats.f.isf(line.pvalue, 1, 18),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_planted_shares_come_back(scratch):
    """Of a mean of 2.63, the baseline gives 1.2, evoked power 0.63 and the constant 0.8."""
    fill(scratch, 300)
    shares = scratch.sql("from wavelet_power_shares where window_start_ms = 40 order by term")
    assert shares["share_pct"].to_list() == pytest.approx([45.6, 24.0, 30.4], abs=2)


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


def test_a_group_of_one_beside_a_fit_of_ten_has_no_fit(scratch):
    fill(scratch, 10)
    scratch.fact("s0", "group", "lone")
    # The overflow needed both groups in one batch of rows, and so many windows.
    scratch.connection.execute(
        "insert into wavelet_power"
        " select own.* replace (window_start_ms + 100 * n as window_start_ms)"
        " from wavelet_power as own, range(1, 20) as copies (n)"
    )
    fits = scratch.sql("from wavelet_evoked_on_baseline")
    assert set(fits.select("n_subjects", fits["f_value"].is_null(), "null_reason").rows()) == {
        (10, False, None),
        (1, True, "1 subject, and a fit needs 10"),
    }


def test_means_have_their_standard_errors(scratch):
    baseline, evoked, total = fill(scratch, 12)
    columns = "evoked, evoked_sem, baseline, baseline_sem, phase_locked_pct"
    row = scratch.sql(f"select {columns} from wavelet_means where window_start_ms = 40").row(0)
    means = (evoked.mean(), stats.sem(evoked), baseline.mean(), stats.sem(baseline))
    assert row == pytest.approx((*means, 100 * np.mean(10 ** (evoked - total))))


def test_rescaled_shares_are_the_same_in_any_unit_and_are_the_shares_in_the_papers(scratch):
    baseline, _, _ = fill(scratch, 20)

    def shares_after_adding(log_gain):
        powers = (f"log_{name}_power" for name in ("evoked", "total", "baseline"))
        changes = ", ".join(f"{name} = {name} + {log_gain}" for name in powers)
        scratch.connection.execute(f"update wavelet_power set {changes}")
        return scratch.sql("from wavelet_power_shares where window_start_ms = 40 order by term")

    papers, tiny = shares_after_adding(2.43 - baseline.mean()), shares_after_adding(-2.3)
    for each in (papers, tiny):
        np.testing.assert_allclose(each["rescaled_share_pct"], papers["share_pct"])
    assert (papers["is_partition"].all(), tiny["is_partition"].any()) == (True, False)


def test_amplitudes_are_regressed_where_they_were_asked_for(scratch):
    baseline, evoked, _ = fill(scratch, 20)
    scratch.connection.execute(
        "update wavelet_power set evoked_amplitude_uv = 10 ** (log_evoked_power / 2),"
        " total_amplitude_uv = 10 ** (log_total_power / 2),"
        " baseline_amplitude_uv = 10 ** (log_baseline_power / 2)"
    )
    slope = stats.linregress(10 ** (baseline / 2), 10 ** (evoked / 2)).slope
    fits = scratch.sql("from wavelet_evoked_on_baseline")
    assert fits["baseline_coefficient"][0] == pytest.approx(slope)
    shares = scratch.sql(
        "select distinct share_basis, rescaled_share_pct from wavelet_power_shares"
    )
    assert shares.rows() == [("amplitude, in any unit", None)]
