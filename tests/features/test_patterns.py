from dataclasses import replace

import numpy as np
import pytest

from benchmarks import patterns
from benchmarks.patterns import suppression, with_discharges, with_heart
from benchmarks.simulated import as_run
from features.background.classes import CLASSES
from pipelines.simulation.head import pink_noise
from pipelines.simulation.monitoring import (
    SITES,
    rest_session,
    suppressions,
    train,
    with_ecg,
    with_source,
    with_suppression,
)
from tests.helpers import needs_data
from warehouse.schema.background import MEASURES

CLASS = "estimated_continuity_class"


def measured(eeg):
    return patterns.measured(as_run(eeg))


def awake(seconds=30):
    return rest_session(np.random.default_rng(1), seconds, rate_hz=200)


def sine(eeg, hz):
    return np.sin(2 * np.pi * np.cumsum(np.broadcast_to(hz, eeg.data.shape[1])) / eeg.rate_hz)


@needs_data
@pytest.mark.parametrize(("folder", "least"), [("hospital-eeg", 6), ("icu-patterns", 4)])
def test_the_experts_pattern_and_side_are_found(folder, least):
    clips = patterns.labelled(folder).items()
    found = [patterns.agreement(patterns.of_file(path), label) for path, label in clips]
    assert sum(own > 0.5 and is_side_right for own, _, is_side_right in found) >= least


@needs_data
@pytest.mark.slow
def test_healthy_people_have_neither_a_pattern_nor_a_broken_background():
    assert len(patterns.healthy()) == 31
    for path in patterns.healthy():
        row = patterns.of_file(path)
        assert row[CLASS] in ("continuous", "low_voltage"), path
        assert max(row["periodic_share"], row["rhythmic_delta_share"]) < 0.1, path


@pytest.mark.parametrize("rate_hz", [0.5, 1.5, 2.5, 3])
@pytest.mark.parametrize("wave", patterns.DISCHARGES)
def test_discharges_on_suppression_give_their_rate_and_are_no_background(wave, rate_hz):
    row = measured(with_discharges(wave, rate_hz))
    assert row["discharge_rate_hz"] == pytest.approx(rate_hz, abs=0.2)
    assert (row[CLASS], row["periodic_share"]) == ("suppressed", 1)
    assert (row["discharge_side"], row["rhythmic_delta_share"]) == ("generalised", 0)
    assert row["amplitude_between_discharges_uv"] < 10


@pytest.mark.parametrize(("site", "side", "rate_hz"), [("C3", "left", 1), ("P8", "right", 3)])
def test_discharges_on_an_active_background_have_a_side_and_leave_it_continuous(
    site, side, rate_hz
):
    row = measured(with_source(awake(), 300 * train(awake(), "triphasic", rate_hz), site, 0.5))
    assert (row[CLASS], row["discharge_side"]) == ("continuous", side)
    assert row["amplitude_between_discharges_uv"] > 20


@pytest.mark.parametrize(
    ("wave", "rate_hz", "expected"),
    [("burst", 0.4, "burst_suppression"), ("sharp wave", 0.2, "suppressed")],
)
def test_only_events_of_half_a_second_are_bursts(wave, rate_hz, expected):
    row = measured(with_discharges(wave, rate_hz, 300))
    assert (row[CLASS], row["periodic_share"]) == (expected, 0)


def test_discharges_after_the_last_whole_page_are_no_burst():
    eeg = with_discharges("biphasic", 2.5)
    assert measured(replace(eeg, data=eeg.data[:, : 27 * 200]))[CLASS] == "suppressed"


def test_bursts_among_discharges_are_still_bursts():
    eeg = with_discharges("triphasic", 2)
    is_burst = np.arange(eeg.data.shape[1]) // 200 % 10 < 3
    row = measured(replace(eeg, data=eeg.data + awake().data * is_burst))
    assert (row[CLASS], row["periodic_share"]) == ("burst_suppression", 1)


def test_steady_eeg_of_any_size_is_never_broken():
    noise = pink_noise(len(SITES), 6000, 200, np.random.default_rng(0))
    found = [measured(replace(awake(), data=sd * noise))[CLASS] for sd in np.geomspace(0.8, 8, 12)]
    assert list(dict.fromkeys(found)) == ["suppressed", "low_voltage", "continuous"]


def test_bursts_on_low_voltage_are_burst_attenuation():
    eeg, rng = awake(60), np.random.default_rng(0)
    marked, quiet = suppressions(12000, 200, (0.7, 0.7), rng), pink_noise(19, 12000, 200, rng)
    data = with_suppression(3 * eeg.data, 2.5 * quiet, marked, 200)
    assert measured(replace(eeg, data=data))[CLASS] == "burst_attenuation"


def test_a_class_that_changed_gives_its_shares_and_not_their_mean():
    data = np.hstack([awake(60).data, suppression(120).data])
    row = measured(replace(awake(), data=data))
    shares = {name: round(row[f"{name}_share"], 1) for name in CLASSES if row[f"{name}_share"]}
    assert (row[CLASS], shares) == ("suppressed", {"continuous": 0.3, "suppressed": 0.7})
    assert {f"{name}_share" for name in CLASSES} <= {column.name for column in MEASURES}


def test_sides_that_differ_each_have_their_class():
    is_left = np.array([site[-1] in "1357" for site in SITES])[:, None]
    row = measured(replace(awake(), data=np.where(is_left, suppression().data, awake().data)))
    found = [row[name] for name in (CLASS, "left_continuity_class", "right_continuity_class")]
    assert found == ["continuous", "suppressed", "continuous"]


@pytest.mark.parametrize(
    ("wave", "rate_hz", "size_uv"),
    [("heartbeat", 1.2, 30), ("heartbeat", 0.8, 300), ("heartbeat", 2, 100), ("pulse", 1.3, 80)],
)
def test_the_heart_is_neither_a_pattern_nor_a_background(wave, rate_hz, size_uv):
    row = measured(with_heart(suppression(), rate_hz, size_uv, wave))
    assert (row["periodic_share"], row["rhythmic_delta_share"]) == (0, 0)
    assert (row[CLASS], row["heart_artifact_share"]) == ("suppressed", 1)


def test_discharges_are_found_beside_the_heart():
    row = measured(with_heart(with_discharges("triphasic", 1.5), 1.2, 100))
    assert (row["periodic_share"], row["possible_heart_share"]) == (1, 0)
    assert row["discharge_rate_hz"] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("lead", [None, "flat", "noise", "nan"])
def test_without_a_working_ecg_a_train_is_said_to_be_possibly_the_heart(lead):
    eeg = with_heart(suppression(), 1.2, 100, has_channel=False)
    noise = np.random.default_rng(0).normal(size=eeg.data.shape[1])
    if lead:
        eeg = with_ecg(eeg, noise * {"flat": 0, "noise": 1, "nan": np.nan}[lead])
    row = measured(eeg)
    assert (row[CLASS], row["periodic_share"], row["possible_heart_share"]) == ("suppressed", 1, 1)


@pytest.mark.parametrize(("drift_hz", "machine_share"), [(0, 1), (0.2, 0)])
@pytest.mark.parametrize("hz", [0.7, 2.5])
def test_rhythmic_delta_has_a_frequency_and_a_side_and_is_doubted_if_it_never_drifts(
    hz, drift_hz, machine_share
):
    wave = sine(awake(), hz + np.linspace(-drift_hz, drift_hz, 6000))
    row = measured(with_source(awake(), 120 * wave, "T8"))
    assert (row["rhythmic_delta_share"], row["rhythmic_delta_side"]) == (1, "right")
    assert (row["periodic_share"], row["possible_machine_share"]) == (0, machine_share)
    assert row["rhythmic_delta_hz"] == pytest.approx(hz, abs=0.05)


def test_regular_blinks_are_no_discharges():
    row = measured(with_source(awake(), 500 * train(awake(), "sharp wave", 0.7), "Fpz", 0.6))
    assert (row["periodic_share"], row["blink_train_share"]) == (0, 1)


def test_under_ten_seconds_there_is_no_pattern_and_no_zero():
    row = measured(replace(awake(), data=awake().data[:, : 9 * 200]))
    assert (row.get("periodic_share"), "clean pairs" in row["null_reason"]) == (None, True)
