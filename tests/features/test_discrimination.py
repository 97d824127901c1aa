from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from benchmarks import confounded, planting
from benchmarks.detection import ODDBALL, verdicts
from benchmarks.simulated import as_run
from features.discrimination import accuracy
from features.discrimination.contrasts import contrasts_of
from features.discrimination.evidence import Model, Prior
from features.discrimination.tables import discrimination_tables
from features.paradigms.resolve import builtin
from features.positions import positions
from pipelines.simulation.head import (
    CLINICAL_CHANNELS,
    CORE_CHANNELS,
    Response,
    add_blinks,
    add_response,
    background,
    topography,
)
from pipelines.simulation.tasks import gonogo_session
from tests.helpers import needs_data, paradigm, tables_of

FOUR = ("Fz", "Cz", "Pz", "Oz")


def session(names=CLINICAL_CHANNELS, seed=0, noise_uv=6):
    """A simulated oddball with no response yet, and the times of its rare tones."""
    rng = np.random.default_rng(seed)
    onsets_s, is_rare = 3 + rng.uniform(1.1, 1.3, 90).cumsum(), rng.permutation(90) < 18
    data = background(names, 128 * int(onsets_s[-1] + 4), 128, noise_uv, rng)
    made = confounded.session_of(names, data, onsets_s, is_rare)
    return replace(made, rate_hz=128), onsets_s[is_rare]


def told(runs, settings=ODDBALL):
    runs = runs if isinstance(runs, list) else [as_run(runs)]
    return verdicts(runs, settings, [discrimination_tables])["discrimination"]


@pytest.mark.parametrize(
    "response",
    [Response("Pz", 12, 450, 70), Response("Cz", 10, 720, 80), Response("P7", -12, 200, 35)],
)
@pytest.mark.slow
def test_a_response_is_found_and_placed_wherever_and_whenever_it_is(response):
    eeg, rare_s = session()
    eeg.add(response, rare_s)
    tables = tables_of(eeg)
    row = tables["discrimination"].row(0, named=True)
    assert (row["verdict"], row["peak_site"], row["caveats"]) == ("detected", response.site, None)
    assert row["peak_ms"] == pytest.approx(response.peak_ms, abs=50)
    fitted = tables["discrimination_maps"].filter(site=response.site)["fitted_uv"].item()
    assert 0.25 < (fitted / response.peak_uv).max() < 1.3
    trials = tables["discrimination_trials"]
    theirs = roc_auc_score(trials["condition"] == "rare", trials["score"])
    assert row["auc"] == pytest.approx(theirs, abs=0.03)
    assert 0.5 < row["auc_low"] < row["auc"] < row["auc_high"]


@pytest.mark.slow
def test_noise_gives_uniform_p_values_and_an_auc_of_one_half():
    rows = [told(session(FOUR, seed)[0]) for seed in range(80)]
    assert stats.kstest([row["p_value"] for row in rows], "uniform").pvalue > 0.05
    assert stats.ttest_1samp([row["auc"] for row in rows], 0.5).pvalue > 0.05
    assert np.mean([row["auc_low"] < 0.5 < row["auc_high"] for row in rows]) > 0.88
    assert all(("peak_site" in row) == (row["verdict"] == "detected") for row in rows)


def test_held_out_scores_equal_refitting_without_each_trial():
    rng = np.random.default_rng(0)
    points, is_first = rng.normal(size=(20, 3)), np.arange(20) < 6
    contrast = is_first - is_first.mean()
    ours = accuracy.held_out_scores(points, np.zeros(20, int), contrast[None])[0]
    for index, point in enumerate(points):
        others, labels = np.delete(points, index, axis=0), np.delete(is_first, index)
        direction = (labels - labels.mean()) @ others
        assert ours[index] == pytest.approx((point - points.mean(axis=0)) @ direction)


def test_the_statistic_along_a_line_is_the_statistic_at_each_point():
    rng = np.random.default_rng(0)
    priors = [Prior.of(rng.normal(size=12), rng.normal(size=(12, n)), 14) for n in (1, 3, 5)]
    model = Model(priors, np.array([0.5, 0.3, 0.2]), None, None, None)
    start, step = (model.project(rng.normal(size=(30, 12))) for _ in range(2))
    sizes = np.geomspace(0.01, 1e4, 30)
    np.testing.assert_allclose(
        model.statistic_along(start, step)(sizes), model.statistic(start + sizes[:, None] * step)
    )


@pytest.mark.slow
def test_planting_the_smallest_detectable_response_finds_it_four_times_in_five():
    n_found = 0
    for seed in range(50):
        (eeg, rare_s), rng = session(FOUR, seed), np.random.default_rng(seed)
        response = Response("Pz", told(eeg)["min_detectable_uv"], rng.uniform(350, 600), 90)
        lags_s = rng.normal(0, 0.04, len(rare_s))
        add_response(eeg.data, 128, topography(FOUR, "Pz", 0.75), response, rare_s + lags_s)
        n_found += told(eeg)["verdict"] == "detected"
    assert stats.binomtest(n_found, 50, 0.8).pvalue > 0.05


@pytest.mark.parametrize(("n_channels", "has_names"), [(1, True), (256, True), (64, False)])
def test_any_number_of_channels_will_do(n_channels, has_names):
    others = [name for name in positions() if name != "Pz" and name[0] not in "AM"]
    eeg, rare_s = session(("Pz", *others[: n_channels - 1]))
    eeg.add(Response("Pz", 14, 450, 70), rare_s)
    if not has_names:
        eeg = replace(eeg, names=[f"E{number}" for number in range(1, n_channels + 1)])
    assert told(eeg)["verdict"] == "detected"


def test_trials_that_rejection_would_lose_are_weighed():
    (eeg, rare_s), rng = session(), np.random.default_rng(1)
    eeg.add(Response("Pz", 10, 450, 70), rare_s)
    slowing = 90 * np.sin(2 * np.pi * 1.7 * np.arange(eeg.data.shape[1]) / 128)
    eeg.data[:] += np.outer(topography(eeg.names, "Fz", 0.9), slowing)
    eeg.data[:, int(128 * rare_s[0]) :][:, :100] += rng.normal(0, 200, (len(eeg.names), 100))
    tables = tables_of(eeg)
    assert not tables["epochs"]["is_accepted"].any()
    assert tables["discrimination"].select("verdict", "n_first").row(0) == ("detected", 18)
    assert tables["discrimination_trials"].filter(condition="rare")["weight"][0] < 0.1


@pytest.mark.parametrize("ica", [True, False])
@pytest.mark.parametrize("names", [CLINICAL_CHANNELS, CORE_CHANNELS, ("Fp1", *FOUR)])
@pytest.mark.parametrize("movement", ["blink", "glance"])
@pytest.mark.slow
def test_eyes_that_answer_the_rare_tone_are_not_taken_for_the_brain(movement, names, ica):
    (eeg, rare_s), rng = session(names), np.random.default_rng(1)
    if movement == "blink":
        add_blinks(eeg.data, names, 128, rare_s + rng.normal(0.4, 0.03, len(rare_s)), rng)
    else:
        sides = ("HEOG_left", "HEOG_right") if "HEOG_left" in names else ("AF7", "AF8")
        field = topography(names, sides[0]) - topography(names, sides[1])
        for time_s in rare_s:
            eeg.data[:, int(128 * (time_s + 0.25)) :][:, :50] += 40 * field[:, None]
    row = told(eeg, paradigm(cleaning={"ica": ica}))
    if row["verdict"] == "detected":
        assert "may be an eye movement" in row["caveats"]
    else:
        assert "the eyes moved differently" in row.get("null_reason", row.get("caveats"))


@pytest.mark.parametrize("ica", [True, False])
def test_a_response_is_still_found_beside_blinks_that_follow_it(ica):
    (eeg, rare_s), rng = session(CORE_CHANNELS), np.random.default_rng(1)
    eeg.add(Response("Pz", 12, 400, 70), rare_s)
    add_blinks(eeg.data, eeg.names, 128, rare_s + rng.normal(0.7, 0.05, len(rare_s)), rng)
    row = told(eeg, paradigm(cleaning={"ica": ica}))
    assert (row["verdict"], row["peak_site"]) == ("detected", "Pz")
    assert "looks like theirs was left out" in row["caveats"]


def test_button_presses_are_named():
    row = told(gonogo_session(np.random.default_rng(0), n_trials=80), builtin("gonogo"))
    assert row["verdict"] == "detected"
    assert "a button press follows" in row["caveats"]


def test_a_leak_of_the_rare_tone_alone_gives_no_verdict_and_no_numbers():
    row = told(confounded.fooled("5 µV of rare tones leaking", 0))
    assert (row["verdict"], row.get("p_value"), row.get("auc")) == ("not_assessable", None, None)
    assert "too early" in row["null_reason"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bedside-oddball", {"rare vs standard": 3}),
        ("gonogo", {"nogo vs go": 3}),
        ("core-flankers", {"incorrect vs correct": 1, "left vs right": 1}),
    ],
)
def test_components_of_one_difference_share_a_contrast(name, expected):
    assert {c.name: len(c.components) for c in contrasts_of(builtin(name))} == expected


def test_one_condition_has_no_row():
    assert told(session(FOUR)[0], paradigm(conditions={"rare": ["rare"]})) is None


@needs_data
@pytest.mark.parametrize("subject", ["g1", "g2", "b1"])
def test_every_real_speller_is_found(subject):
    row = told(planting.speller(subject), builtin("oddball"))
    assert (row["verdict"], row["auc_low"] > 0.55) == ("detected", True)


@needs_data
@pytest.mark.slow
def test_a_p3_planted_in_real_hospital_eeg_is_found_far_more_often_than_by_the_window_mean():
    results = [
        verdicts(planting.hospital_session(clip, 10, seed))
        for clip in planting.HELD_OUT
        for seed in range(4)
    ]
    n_told, n_p3 = (
        sum(each[name]["verdict"] == "detected" for each in results)
        for name in ("discrimination", "P3")
    )
    assert n_told >= max(14, 2 * n_p3)
