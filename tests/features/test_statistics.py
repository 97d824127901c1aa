import mne
import numpy as np
import pytest
from scipy import stats

from benchmarks.detection import BEDSIDE, null_recording, verdicts
from features.cohort import cluster_mass_test, stepwise_regression
from features.erp import detection
from features.erp.verdicts import detection_tables
from features.trials.shuffles import Design, rank_p
from tests.helpers import oddball_session, paradigm, tables_of


def shuffle_p(first, second, strata, rng):
    values = np.r_[first, second]
    design = Design(("first", "second"), np.arange(len(values)) < len(first), strata, strata)
    return rank_p(design.contrasts(detection.N_PERMUTATIONS, rng) @ values)


def test_shuffles_agree_with_scipys_exact_test():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 1, 6), rng.normal(0, 1, 9)
    exact = stats.permutation_test(
        (first, second), lambda a, b: a.mean() - b.mean(), alternative="greater"
    )
    assert shuffle_p(first, second, np.zeros(15, int), rng) == pytest.approx(exact.pvalue, abs=0.01)


def test_a_difference_between_blocks_is_not_an_effect():
    rng = np.random.default_rng(2)
    blocks = np.repeat([1, 2, 1, 2], [2, 14, 40, 10])
    values = rng.normal(10 * blocks, 1)
    assert shuffle_p(values[:16], values[16:], blocks, rng) > 0.05
    assert shuffle_p(values[:16], values[16:], 0 * blocks, rng) < 0.001


def test_the_interval_is_welchs():
    rng = np.random.default_rng(0)
    first, second = rng.normal(2, 3, 12), rng.normal(0, 1, 50)
    row = detection.welch([first, -second])
    interval = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert (row["ci_low_uv"], row["ci_high_uv"]) == pytest.approx(tuple(interval))


def test_holm_adjusts_as_in_his_paper():
    assert detection.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.slow
def test_pure_noise_gives_uniform_p_values():
    results = [verdicts(null_recording(seed), BEDSIDE, [detection_tables]) for seed in range(60)]
    p_values = [each[name].get("p_value", 1) for each in results for name in BEDSIDE.components]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05
    assert (
        stats.binomtest(sum(p <= 0.05 for p in p_values), 240, 0.05, alternative="greater").pvalue
        > 0.05
    )


@pytest.mark.parametrize(
    ("p3_uv", "n", "verdict"),
    [(12, 50, "detected"), (-12, 50, "not_detected"), (12, 16, "not_assessable")],
)
def test_verdicts_are_one_sided_and_need_enough_trials(p3_uv, n, verdict):
    assert tables_of(oddball_session(p3_uv=p3_uv, n=n))["detections"]["verdict"].item() == verdict


def test_clusters_agree_with_mne():
    waves = np.random.default_rng(0).normal(size=(14, 60))
    waves[:, 20:35] += 0.9
    ours = cluster_mass_test(waves, np.arange(60.0))
    t_values, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        waves, n_permutations=4000, seed=0, verbose=False
    )
    theirs = sorted(
        (c[0][0], c[0][-1], t_values[c].sum(), p) for c, p in zip(clusters, p_values, strict=True)
    )
    np.testing.assert_allclose(sorted(tuple(row.values())[:4] for row in ours), theirs, atol=0.03)


def test_stepwise_keeps_the_true_predictors_with_least_squares_coefficients():
    rng = np.random.default_rng(0)
    predictors = rng.normal(size=(60, 7))
    y = 2 + 3 * predictors[:, 4] - 1.5 * predictors[:, 0] + rng.normal(size=60)
    rows = stepwise_regression(y, predictors, "abcdefg")
    assert [row["term"] for row in rows] == ["constant", "e", "a"]
    expected = np.linalg.lstsq(np.c_[np.ones(60), predictors[:, [4, 0]]], y)[0]
    np.testing.assert_allclose([row["coefficient"] for row in rows], expected)
    single = stepwise_regression(y, predictors[:, [4]], "e")[1]
    line = stats.linregress(predictors[:, 4], y)
    assert (single["p_value"], single["standard_error"], single["f_value"]) == pytest.approx(
        (line.pvalue, line.stderr, (line.slope / line.stderr) ** 2)
    )


def test_p_is_adjusted_by_holms_steps_and_the_smallest_effect_has_80_percent_power():
    sites = {"A": "Pz", "B": "Cz", "C": "Fz"}
    components = {
        name: {"sites": [site], "window_ms": [300, 600], "polarity": "positive"}
        for name, site in sites.items()
    }
    settings = paradigm(components=components | {"P3": False})
    rows = tables_of(oddball_session(p3_uv=3, n=120), settings)["detections"].sort("p_value")
    first, second, third = rows["p_value"]
    assert rows["p_adjusted"].to_list() == pytest.approx(
        np.minimum(np.maximum.accumulate([3 * first, 2 * second, third]), 1)
    )
    row = rows.row(0, named=True)
    degrees, shift = row["degrees_of_freedom"], row["min_detectable_uv"] / row["standard_error_uv"]
    power = stats.nct.sf(stats.t.isf(0.05 / 3, degrees), degrees, shift)
    assert power == pytest.approx(0.8, abs=0.02)
