"""The verdict after cleaning, among overlapping stimuli, and beside a leak. All is simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import planting
from benchmarks.detection import verdicts
from benchmarks.simulated import as_run
from features.discrimination.tables import discrimination_tables
from features.paradigms.model import Overrides
from features.prepare import prepare
from features.trials.onset import MAY_LEAK, TOO_EARLY
from pipelines.simulation.head import CLINICAL_CHANNELS, Response, background
from pipelines.simulation.tasks import Simulated
from tests.helpers import oddball_session, paradigm

SITES = ("Fz", "Cz", "Pz", "Oz")
FLASHES = paradigm(events={"stimulus_codes": ["flash"]})


def told(runs, settings):
    return verdicts(runs, settings, [discrimination_tables])["discrimination"]


def limit_uv(runs, **cleaning):
    return told(runs, paradigm(cleaning={"ica": False} | cleaning))["min_detectable_uv"]


def test_the_mixing_matrix_does_to_the_electrodes_what_the_cleaning_did():
    cleaning = {"reference": "average", "drop_channels": ["P9"], "highpass_hz": 0.1}
    (run,) = planting.core_session(0, 0, noisy="C5")
    recording = prepare([run], paradigm(cleaning=cleaning), Overrides())
    actions = {row["action"] for row in recording.report.decisions}
    assert actions >= {"interpolated", "removed"}
    cleaned, recorded = recording.cleaned, run.read(range(len(run.channels)), *run.spans[0])
    # Differences between samples are all but untouched by the high-pass.
    mixed = cleaned.mixing[:, : len(recorded)] @ np.diff(recorded)
    np.testing.assert_allclose(mixed, np.diff(cleaned.wide), atol=0.5)
    np.testing.assert_allclose(cleaned.mixing.sum(axis=1), 0, atol=1e-4)


@pytest.mark.parametrize("reference", [["P9", "P10"], "average"])
def test_neither_interpolating_nor_dropping_changes_the_smallest_detectable_response(reference):
    sound, noisy = (planting.core_session(0, 1, noisy=name) for name in (None, "C5"))
    expected = pytest.approx(limit_uv(sound, reference=reference), rel=0.15)
    assert limit_uv(noisy, reference=reference) == expected
    assert limit_uv(noisy, reference=reference, drop_channels=["P9", "P10"]) == expected


def test_a_dimension_that_was_emptied_before_export_is_no_place_to_find_a_response():
    session = oddball_session(names=CLINICAL_CHANNELS, p3_uv=0, noise_uv=8)
    sound_uv = limit_uv([as_run(session)])
    neighbours = np.isin(session.names, ("Cz", "P3", "P4", "O1", "O2"))
    session.data[session.names.index("Pz")] = session.data[neighbours].mean(axis=0)
    exported = replace(session, data=session.data.round(1))
    assert limit_uv([as_run(exported)]) > 0.7 * sound_uv


def test_the_smallest_detectable_response_is_sized_before_the_high_pass():
    runs = [as_run(oddball_session(p3_uv=0))]
    # Sized after it, a filter that takes most of a P3 would seem to help.
    assert limit_uv(runs, highpass_hz=2) > limit_uv(runs, highpass_hz=0.1)


@pytest.mark.slow
def test_a_brief_response_of_several_phases_is_found_more_often_than_not():
    n_found = 0
    for seed in range(10):
        session = oddball_session(seed, names=CLINICAL_CHANNELS, p3_uv=0, noise_uv=6)
        rare_s = [time_s for time_s, name in session.events if name == "rare"]
        for peak_ms, sign in ((225, -1), (300, 1), (375, -1)):
            session.add(Response("Fz", sign * 7, peak_ms, 25), rare_s)
        n_found += told([as_run(session)], paradigm(cleaning={"ica": False}))["p_value"] <= 0.05
    assert n_found > 5


def flashes(seed, target_uv, *, only_after_targets=False):
    """Five flashes a second with one large response. The one after a target has no condition."""
    rng = np.random.default_rng(seed)
    onsets_s = 3 + rng.uniform(0.15, 0.3, 200).cumsum()
    names = rng.choice(["standard", "flash"], 200).astype(object)
    targets = 5 + 10 * np.arange(19) + rng.integers(4, size=19)
    if only_after_targets:
        names[:], onsets_s = "standard", 3 + 0.2 * np.arange(200)
    names[targets], names[targets + 1] = "target", "flash"
    data = background(SITES, 128 * int(onsets_s[-1] + 4), 128, 3, rng)
    session = Simulated(SITES, data, 128, list(zip(onsets_s, names, strict=True)))
    session.add(Response("Oz", 20, 200, 50), onsets_s)
    session.add(Response("Pz", -15, 400, 70), onsets_s)
    session.add(Response("Pz", target_uv, 400, 70), onsets_s[targets])
    return [as_run(session)]


def test_taking_out_overlapping_stimuli_lets_a_smaller_response_be_found():
    with_codes, without = (told(flashes(0, 0), each) for each in (FLASHES, paradigm()))
    assert with_codes["min_detectable_uv"] < 0.9 * without["min_detectable_uv"]
    assert told(flashes(0, 1.5 * with_codes["min_detectable_uv"]), FLASHES)["verdict"] == "detected"


@pytest.mark.slow
def test_overlapping_stimuli_that_go_with_one_condition_make_no_difference_appear():
    p_values = [told(flashes(seed, 0), FLASHES)["p_value"] for seed in range(30)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05


def test_a_stimulus_that_only_one_condition_has_does_not_take_its_response_away():
    assert told(flashes(0, 8, only_after_targets=True), FLASHES)["auc"] > 0.85


def leaking(leak_uv, sites):
    session = oddball_session(names=SITES, n=100)
    for time_s, name in session.events:
        if name == "rare":
            first = round(128 * time_s)
            session.data[np.isin(SITES, sites), first : first + 12] += leak_uv
    return verdicts([as_run(session)])


@pytest.mark.parametrize("sites", [SITES, ["Oz"]])
def test_both_verdicts_agree_as_a_leak_grows_from_nothing_to_a_caveat_to_no_verdict(sites):
    seen = []
    for leak_uv in (0, 1, 1.5, 2, 2.5, 10):
        rows = leaking(leak_uv, sites)
        one, other = (
            (row["verdict"], row.get("caveats"), row.get("null_reason"))
            for row in (rows["P3"], rows["discrimination"])
        )
        assert one[::2] == other[::2]
        assert (one[1] == MAY_LEAK) == (MAY_LEAK in (other[1] or ""))
        seen.append(one)
    assert list(dict.fromkeys(seen)) == [
        ("detected", None, None),
        ("detected", MAY_LEAK, None),
        ("not_assessable", None, TOO_EARLY),
    ]
