"""ICLabel, on simulated heart and muscle and on real patients' EEG."""

import os
from functools import cache

import numpy as np
import pytest

from benchmarks.iclabel import (
    cleaned,
    heart,
    muscle,
    planted,
    removed,
    share_left,
    slow_share_taken,
)
from benchmarks.planting import recorded
from features.cleaning import iclabel
from features.errors import ParadigmError, RecordingError
from features.paradigms.model import Overrides
from features.paradigms.protocol import erp_core_differences
from pipelines.paradigm_files import load_paradigm
from pipelines.simulation.head import CLINICAL_CHANNELS, background
from pipelines.simulation.tasks import Simulated
from tests.helpers import misfits, needs_data, paradigm


@cache
def simulated(n_channels=22):
    names = CLINICAL_CHANNELS[:n_channels]
    return Simulated(names, background(names, 40 * 200, 200, 6, np.random.default_rng(0)), 200, [])


def answer(monkeypatch, source, name, probability):
    """Stand in for the network: one class for the component like `source`, and brain for others."""

    def network(maps, sources, places, rate_hz):
        rows = np.zeros((len(sources), len(iclabel.CLASSES)))
        rows[:, 0] = 0.1
        rows[np.abs(sources @ source).argmax(), iclabel.CLASSES.index(name)] = probability
        return rows

    monkeypatch.setattr(iclabel, "_run_network", network)


def steps(recording, step):
    return [row for row in recording.report.decisions if row["step"] == step]


@pytest.mark.slow
def test_planted_muscle_goes_and_slow_waves_stay_and_nothing_is_reported_home(monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY", raising=False)
    eeg, source = planted(simulated(), muscle, 15, 0)
    before, after = cleaned(eeg), cleaned(eeg, iclabel=True)
    assert removed(after) == ["muscle"]
    assert share_left(source, before, after) < 0.1
    # A component is one of 21 dimensions, and takes the EEG's share of that one with it.
    assert slow_share_taken(before, after) < 1 / 21
    assert misfits({"cleaning_decisions": after.report.decisions}) == []
    assert all(row["iclabel_class"] for row in steps(after, "ica")[1:])
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("clip", ["GPD_sample2", "LRDA_sample1"])
def test_a_patients_discharges_and_slow_waves_stay(clip):
    after = cleaned(recorded(f"hospital-eeg/{clip}.edf"), iclabel=True)
    assert steps(after, "iclabel")[0]["action"] == "labelled"
    assert removed(after) == []


@pytest.mark.parametrize(
    ("name", "probability", "fate"),
    [
        ("heart", 0.95, ("removed", "heart")),
        ("heart", 0.85, ("kept", "not_ocular")),
        ("eye", 0.95, ("kept", "doubtful")),
        ("channel_noise", 0.99, ("kept", "not_ocular")),
    ],
)
def test_only_a_sure_heart_or_muscle_is_removed(monkeypatch, name, probability, fate):
    eeg, source = planted(simulated(), heart, 150, 0)
    answer(monkeypatch, source, name, probability)
    after = cleaned(eeg, iclabel=True)
    (row,) = (row for row in steps(after, "ica") if row.get("iclabel_class") == name)
    assert (row["action"], row["basis"], row["iclabel_probability"]) == (*fate, probability)
    assert (share_left(source, cleaned(eeg), after) < 0.1) == (fate[0] == "removed")


def test_an_override_overrules_it(monkeypatch):
    eeg, source = planted(simulated(), heart, 150, 0)
    answer(monkeypatch, source, "heart", 0.99)
    after = cleaned(eeg, Overrides(ica_components=()), iclabel=True)
    assert {row["action"] for row in steps(after, "ica")} == {"fitted", "kept"}


@pytest.mark.parametrize(("n_channels", "why"), [(4, "too few channels"), (12, "under 16")])
def test_too_few_channels_are_a_recorded_decision(n_channels, why):
    (row,) = steps(cleaned(simulated(n_channels), iclabel=True), "iclabel")
    assert row["action"] == "skipped"
    assert why in row["reason"]


def test_without_the_extra_only_those_who_ask_for_it_are_stopped(monkeypatch, tmp_path):
    monkeypatch.setattr(iclabel, "find_spec", lambda name: name != "onnxruntime")
    assert steps(cleaned(simulated()), "iclabel") == []
    (path := tmp_path / "mine.toml").write_text('extends = "oddball"\ncleaning.iclabel = true')
    with pytest.raises(ParadigmError, match=r"mine.toml: .*needs onnxruntime.*\.\[iclabel\]"):
        load_paradigm(path)
    # A cluster's worker can lack what the caller has.
    with pytest.raises(RecordingError, match="needs onnxruntime"):
        removed(cleaned(simulated(), iclabel=True))


def test_it_needs_ica_and_departs_from_erp_core():
    with pytest.raises(ParadigmError, match="needs ica = true"):
        paradigm(cleaning={"iclabel": True, "ica": False})
    ours = paradigm("core-p3", cleaning={"iclabel": True})
    assert erp_core_differences(ours, "P3") == ["heart and muscle removal"]
