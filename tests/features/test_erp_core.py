"""ERP CORE's procedure, on its real events and on simulated ones, under simulated signals."""

import numpy as np
import polars as pl
import pytest

from benchmarks.simulated import as_run, without_ersp
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from features.signals import Channel, Run
from features.trials.behavior import count_responses
from features.trials.binning import bin_trials, timed_events
from pipelines.reading.events_file import with_events_file
from pipelines.simulation.head import (
    CORE_CHANNELS,
    Response,
    add_blinks,
    add_response,
    background,
    topography,
)
from pipelines.simulation.tasks import Simulated
from tests.helpers import DATA, erp_tables_of, needs_data, primary, tables_of

FOLDER = DATA / "erp-core-bids-metadata"
PLANTED = {
    "N170": ("N170", Response("PO8", -6, 129, 14)),
    "MMN": ("MMN", Response("FCz", -4, 180, 25)),
    "N2pc": ("N2pc", Response("PO8", -3, 242, 20)),
    "N400": ("N400", Response("CPz", -9, 398, 50)),
    "P3": ("P3", Response("Pz", 10, 441, 60)),
    "LRP": ("flankers", Response("C4", -4, -51, 25)),
    "ERN": ("flankers", Response("FCz", -12, 51, 22)),
}

STIMULI = {
    "N170": [1, 41, 1, 41, 101, 141],
    "MMN": [70, 80, 80],
    "N2pc": [111, 121, 212, 222],
    "N400": [211, 221],
    "P3": [11, 12, 13],
    "flankers": [11, 12, 21, 22],
}


def real_run(subject, task):
    run = Run("events", [Channel("Cz", "Cz", "scalp", 1024)], [(0, 2000)], [], None)
    return with_events_file(run, FOLDER / subject / "eeg" / f"{subject}_task-{task}_events.tsv")


@needs_data
def test_bins_hold_the_expected_trials():
    expected = pl.read_csv(FOLDER / "expected_bins.csv").filter(
        (pl.col("bin") <= 2) | (pl.col("task") == "N170")
    )
    assert len(expected) == 128
    for (subject, task, component), rows in expected.group_by(
        "participant_id", "task", "component"
    ):
        settings = builtin(f"core-{task.lower()}")
        events = timed_events(real_run(subject, task), settings)
        names = [
            trial.condition
            for trial in bin_trials([events], settings.epoch_set(component), settings)
        ]
        assert [names.count(name) for name in rows["bin_label"]] == rows["n_trials"].to_list()


@needs_data
def test_mmn_trials_are_the_very_ones_that_erplab_binned():
    theirs = pl.read_csv(DATA / "erplab-mmn-average/event_bins.csv").filter(pl.col("bin") > 0)
    settings = builtin("core-mmn")
    ours = bin_trials(
        [timed_events(real_run("sub-001", "MMN"), settings)], settings.epoch_set(), settings
    )
    assert [256 * trial.event.onset_s + 1 for trial in ours] == theirs[
        "latency_256hz_one_based"
    ].to_list()
    assert [1 + (trial.condition != "deviants") for trial in ours] == theirs["bin"].to_list()


@needs_data
def test_accuracy_excludes_the_participant_whom_erp_core_excluded():
    settings, low = builtin("core-p3"), []
    for folder in sorted(FOLDER.glob("sub-*")):
        events = [timed_events(real_run(folder.name, "P3"), settings)]
        rows = [
            count_responses(events, name, settings.epoch_set(), settings)
            for name in settings.conditions
        ]
        low += [folder.name] if np.mean([row["accuracy_pct"] for row in rows]) < 75 else []
    assert low == ["sub-006"]


@needs_data
def test_the_flankers_further_bins_hold_the_expected_trials():
    expected = pl.read_csv(FOLDER / "expected_bins.csv").filter(pl.col("bin") > 2, task="flankers")
    settings = builtin("core-flankers")
    assert len(expected) == 64
    for (subject, name), rows in expected.group_by("participant_id", "component"):
        own = settings.epoch_set(name).model_copy(
            update={"conditions": settings.components[name].bins}
        )
        events = timed_events(real_run(subject, "flankers"), settings)
        names = [trial.condition for trial in bin_trials([events], own, settings)]
        assert [names.count(each) for each in rows["bin_label"]] == rows["n_trials"].to_list()


def simulated_run(task):
    """120 trials in ERP CORE's codes. A flanker trial's response is wrong one time in four."""
    rng, events = np.random.default_rng(1), []
    for index, code in enumerate(rng.permutation(np.resize(STIMULI[task], 120))):
        at_s = round(1024 * (3 + 1.6 * index + rng.uniform(0, 0.2))) / 1024
        hand = code % 10 if rng.random() > 0.25 else 3 - code % 10
        events.append((at_s, str(code)))
        if task != "MMN":
            press = 100 * hand + code if task == "flankers" else 201
            events.append((at_s + rng.integers(350, 550) / 1024, str(press)))
    return as_run(Simulated(["Cz"], np.zeros((1, 1024 * 200)), 1024, events))


def simulate(component, *, with_blinks, is_real=False):
    """Return the session, and the planted difference's share that survives referencing."""
    task, response = PLANTED[component]
    settings, run, rng = (
        builtin(f"core-{task.lower()}"),
        real_run("sub-017", task) if is_real else simulated_run(task),
        np.random.default_rng(3),
    )
    trials = bin_trials([timed_events(run, settings)], settings.epoch_set(component), settings)
    n_samples = 1024 * int(run.events[-1].onset_s + 4)
    data = np.repeat(background(CORE_CHANNELS, n_samples // 4, 256, 0.3, rng), 4, axis=1)
    first, second = (
        [t.event.onset_s for t in trials if t.condition == name]
        for name in settings.contrast(component)
    )
    weights = topography(CORE_CHANNELS, response.site)
    at = dict(zip(CORE_CHANNELS, weights, strict=True))
    gain = 1 - (weights.mean() if component == "N170" else (at["P9"] + at["P10"]) / 2)
    add_response(data, 1024, weights, response, first)
    if settings.components[component].lateralized:
        left = settings.components[component].sites[0]
        add_response(data, 1024, topography(CORE_CHANNELS, left), response, second)
        gain = 1 - at[left]
    if with_blinks:
        onsets_s = np.array([trial.event.onset_s for trial in trials[::3]])
        add_blinks(data, CORE_CHANNELS, 1024, onsets_s + rng.uniform(-0.1, 0.7, len(onsets_s)), rng)
    events = [(event.onset_s, min(event.labels)) for event in run.events]
    return Simulated(CORE_CHANNELS, data, 1024, events), settings, gain


@pytest.mark.parametrize("component", PLANTED)
@pytest.mark.parametrize("is_real", [False, pytest.param(True, marks=needs_data)])
@pytest.mark.slow
def test_a_planted_component_comes_back_through_blinks(component, is_real):
    session, settings, gain = simulate(component, with_blinks=True, is_real=is_real)
    tables, planted = tables_of(session, without_ersp(settings)), PLANTED[component][1]
    measured = primary(tables, component=component)
    edges = np.round(np.array(settings.components[component].window_ms) * 0.256)
    # Events are floored to 256 Hz, which delays a response by 1.5 recorded samples on average.
    shape = planted.shape(np.arange(edges[0], edges[1] + 1) / 0.256 - 1.5)
    assert measured["mean_amplitude_uv"] == pytest.approx(gain * shape.mean(), rel=0.05)
    assert measured["peak_latency_ms"] == pytest.approx(planted.peak_ms, abs=7.9)
    assert measured["interpolated_area_latency_ms"] == pytest.approx(planted.peak_ms, abs=7.9)
    assert measured["onset_latency_ms"] == pytest.approx(
        planted.peak_ms - 1.177 * planted.sd_ms, abs=7.9
    )
    assert (
        tables["cleaning_decisions"]
        .filter(action="removed")["reason"]
        .str.starts_with("blink")
        .any()
    )
    assert tables["components"].filter(component=component)["erp_core_differences"].to_list() == [
        []
    ]
    assert tables["detections"].filter(component=component)["verdict"].item() == "detected"
    told = tables["discrimination"].filter(first_condition=settings.contrast(component)[0])
    assert told["verdict"].item() == "detected"
    assert told["peak_ms"].item() == pytest.approx(planted.peak_ms, abs=50)
    assert tables["aodemr_stages"]["mean_gfp_uv"].is_not_null().all()
    assert not {"P9", "P10"} & set(tables["erp_measures"]["site"])
    if component == "ERN":
        errors = primary(tables, "incorrect", component="ERN")
        parts = [primary(tables, f"{k}_incorrect") for k in ("compatible", "incompatible")]
        assert sum(each["n_trials"] for each in parts) == errors["n_trials"]
        assert parts[1]["mean_amplitude_uv"] == pytest.approx(gain * shape.mean(), rel=0.1)


@pytest.mark.slow
def test_ica_leaves_a_frontal_component_alone_when_there_are_no_blinks():
    session, settings, _ = simulate("ERN", with_blinks=False, is_real=DATA.is_dir())
    automatic, untouched = (
        erp_tables_of(session, settings),
        erp_tables_of(session, settings, Overrides(ica_components=())),
    )
    assert "removed" not in automatic["cleaning_decisions"]["action"]
    assert automatic["erp_measures"].equals(untouched["erp_measures"])
    assert automatic["epochs"]["rt_ms"].is_between(200, 1000).all()
