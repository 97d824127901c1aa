"""What must not pass for a named component. All of it is simulated, but for EEGLAB's sample."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import confounded
from benchmarks.detection import verdicts
from benchmarks.simulated import as_run
from features.erp.verdicts import detection_tables
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.head import Response, background
from tests.helpers import DATA, needs_data, oddball_session, paradigm, primary, tables_of

SITES = ("Fz", "Cz", "Pz")
RECORDED = paradigm("bedside-oddball", cleaning={"reference": "recorded"})


def components(runs):
    return verdicts(runs, RECORDED, [detection_tables])


def with_n1(n_blocks, seed=0, peak_ms=85):
    rng = np.random.default_rng(seed)
    onsets_s, is_rare = confounded.tones(rng, n_blocks)
    data = background(SITES, 256 * int(onsets_s[-1] + 5), 256, 4, rng)
    session = confounded.session_of(SITES, data, onsets_s, is_rare)
    session.add(Response("Cz", -8, peak_ms, 18), onsets_s)
    return session


@pytest.mark.parametrize("name", confounded.FOOLERS)
@pytest.mark.slow
def test_neither_a_rhythm_nor_a_leak_nor_a_late_wave_is_an_n1_or_a_p3(name):
    results = [components(confounded.fooled(name, seed)) for seed in range(20)]
    for component in ("N1", "P3"):
        n_found = sum(each[component]["verdict"] == "detected" for each in results)
        assert stats.binomtest(n_found, 20, 0.05, alternative="greater").pvalue > 0.05


def test_a_leak_is_named():
    n1 = components(confounded.fooled("2 µV of every tone leaking", 0))["N1"]
    assert (n1["verdict"], n1.get("p_value")) == ("not_assessable", None)
    assert "too early for the brain" in n1["null_reason"]


@pytest.mark.parametrize("seed", range(4))
def test_a_real_n1_is_found_at_a_fixed_beat_once_there_are_blocks(seed):
    n1 = components(confounded.in_blocks(with_n1(4, seed)))["N1"]
    assert (n1["verdict"], n1["method"]) == ("detected", "time_shifts")


def test_one_train_at_a_fixed_beat_cannot_tell_an_n1_from_a_rhythm_and_says_so():
    n1 = components([as_run(with_n1(1, peak_ms=100))])["N1"]
    assert n1["verdict"] == "not_assessable"
    assert "rhythm" in n1["null_reason"]


@needs_data
def test_the_real_p3_of_eeglabs_sample_survives_time_shifts():
    run = read_run(RunFiles(DATA / "eeglab-sample/eeglab_data.set"))
    settings = paradigm(conditions={"t": ["square"]}, cleaning={"reject_peak_to_peak_uv": "auto"})
    assert verdicts([run], settings)["P3"]["verdict"] == "detected"


def test_conditions_that_take_turns_cannot_be_shuffled():
    session = oddball_session()
    events = [(t, ("rare", "standard")[i % 2]) for i, (t, _) in enumerate(session.events)]
    for row in verdicts([as_run(replace(session, events=events))]).values():
        assert row["verdict"] == "not_assessable"
        assert "previous stimulus" in row["null_reason"]


def test_lead_in_standards_stay_out_of_features_without_counting_as_rejected():
    session = with_n1(4)
    before = tables_of(confounded.in_blocks(session), RECORDED)
    lead_in_s = [time_s for i, (time_s, _) in enumerate(session.events) if i % 25 < 4]
    session.add(Response("Pz", 20, 450, 60), lead_in_s)
    after = tables_of(confounded.in_blocks(session), RECORDED)
    size_uv = primary(after, component="P3")["mean_amplitude_uv"]
    assert size_uv == pytest.approx(primary(before, component="P3")["mean_amplitude_uv"], abs=0.05)
    assert size_uv == pytest.approx(after["detections"].filter(component="P3")["effect_uv"].item())
    counts = after["trial_counts"].filter(component="P3", condition="standard").row(0, named=True)
    assert (counts["n_lead_in"], counts["n_binned"] - counts["n_accepted"]) == (20, 20)
