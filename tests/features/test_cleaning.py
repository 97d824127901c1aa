from dataclasses import replace

import mne
import numpy as np
import pytest
from picard import picard
from scipy import signal

from benchmarks.simulated import as_run
from features.cleaning import filters, interpolation, ocular
from features.errors import RecordingError
from features.paradigms.model import ArtifactTest, Overrides
from features.sampling import TimeAxis
from features.trials import artifacts
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.head import CLINICAL_CHANNELS, Response, add_blinks, topography
from tests.helpers import (
    DATA,
    erp_tables_of,
    needs_data,
    oddball_session,
    paradigm,
    primary,
    tables_of,
)

AXIS = TimeAxis.spanning((-200, 800), 256, include_end=False)


def decisions(tables, step):
    return {row["target"]: row for row in tables["cleaning_decisions"].filter(step=step).to_dicts()}


def full_head(**settings):
    return oddball_session(names=CLINICAL_CHANNELS, n=80, **settings)


@pytest.mark.parametrize(
    ("from_hz", "up", "down"),
    [(1024, 1, 4), (500, 64, 125), (1000, 32, 125), (128, 2, 1), (5000, 32, 625)],
)
def test_resampling_equals_scipys(from_hz, up, down):
    row = np.random.default_rng(0).normal(0, 20, 10_001).astype("f4")
    row -= row[::64].mean()
    ours, rate_hz = filters.resample(row, from_hz, 256)
    assert rate_hz == 256
    np.testing.assert_allclose(
        ours, signal.resample_poly(row.astype(float), up, down, padtype="edge"), atol=1e-4
    )


def test_a_large_offset_leaves_no_ripple():
    assert np.ptp(filters.resample(np.full(5000, 30_000, "f4"), 500, 256)[0]) < 0.01


@pytest.mark.parametrize(("kind", "cutoff_hz", "order"), [("lowpass", 20, 4), ("highpass", 0.1, 1)])
def test_filters_halve_the_amplitude_at_their_cutoff(kind, cutoff_hz, order):
    sine = np.sin(2 * np.pi * cutoff_hz * np.arange(256 * 100) / 256)
    filtered = filters.butterworth(sine, 256, kind, cutoff_hz, order)
    np.testing.assert_allclose(filtered[8000:17_000], sine[8000:17_000] / 2, atol=1e-4)


def test_no_filter_or_epoch_spans_a_gap():
    session = oddball_session()
    before = tables_of([as_run(session).split_at([30.75])])
    session.data[:, int(30.75 * 128) :] += 500
    after = tables_of([as_run(session).split_at([30.75])])
    assert after["epochs"].filter(is_accepted=False).select("onset_s", "reject_reason").rows() == [
        (30.5, "edge_or_gap")
    ]
    assert primary(after)["mean_amplitude_uv"] == pytest.approx(
        primary(before)["mean_amplitude_uv"], abs=1e-3
    )


@pytest.mark.parametrize("value", [np.nan, 0])
@pytest.mark.parametrize("channels", [slice(None), slice(2, 3)])
def test_a_dropout_costs_its_trials_and_nothing_else(value, channels):
    session = oddball_session(rate_hz=512)
    session.data[channels, 20 * 512 : 23 * 512] = value
    tables = tables_of(session)
    assert tables["epochs"].filter(is_accepted=False)["onset_s"].to_list() == [
        19.25,
        20.5,
        21.75,
        23,
    ]
    assert decisions(tables, "dropout")["signal"]["value"] == pytest.approx(3.5)
    assert primary(tables)["mean_amplitude_uv"] == pytest.approx(3.9, abs=1.5)


def test_runs_pool_what_they_share_at_the_lowest_rate():
    runs = [
        as_run(oddball_session(1, rate_hz=500)),
        as_run(oddball_session(2, names=("Pz", "Cz", "Fz"), rate_hz=200)),
    ]
    tables = tables_of(runs)
    assert set(tables["waveforms"]["rate_hz"]) == {200}
    assert primary(tables)["n_trials"] == 100
    assert primary(tables)["peak_latency_ms"] == pytest.approx(450, abs=30)
    assert decisions(tables, "channel")["Oz"]["reason"] == "missing from some runs"


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3])
def test_amplitudes_that_betray_a_wrong_unit_are_refused(factor):
    session = oddball_session(noise_uv=12)
    with pytest.raises(RecordingError, match="unit"):
        tables_of(replace(session, data=session.data * factor))


def test_events_on_another_clock_are_named_and_never_clamped():
    session = oddball_session()
    with pytest.raises(RecordingError, match="another clock"):
        tables_of(replace(session, events=[(90_000 + t, name) for t, name in session.events]))


def test_unmatched_events_are_explained_without_quoting_free_text():
    session = replace(oddball_session(), events=[(5, 170), (6, 170), (7, "Jane woke")])
    with pytest.raises(RecordingError, match=r"170 \(2 events\) and 1 text labels") as caught:
        tables_of(session)
    assert "jane" not in str(caught.value).lower()


def test_bad_channels_are_interpolated_but_never_the_measurement_site():
    session, rng = full_head(), np.random.default_rng(0)
    for name in ("C3", "Pz"):
        session.data[session.names.index(name)] += rng.normal(0, 25, session.data.shape[1])
    session.data[session.names.index("F4")] = 0
    found = decisions(tables_of(session), "channel")
    assert {name: row["action"] for name, row in found.items()} == {
        "C3": "interpolated",
        "F4": "interpolated",
        "Pz": "dropped",
    }
    assert found["C3"]["reason"].startswith("noisy")


def test_a_flat_measurement_site_is_null_not_zero():
    session = full_head()
    session.data[session.names.index("Pz")] = 0
    assert primary(tables_of(session))["null_reason"] == "Pz is bad (flat or NaN)"


def test_a_noisy_site_costs_only_its_own_component():
    session = full_head()
    session.data[session.names.index("Fz")] += np.random.default_rng(0).normal(
        0, 150, session.data.shape[1]
    )
    mmn = {"sites": "Fz", "window_ms": [100, 200], "polarity": "negative"}
    tables = tables_of(
        session, paradigm(components={"MMN": mmn}, cleaning={"reference": "average"})
    )
    assert tables["detections"]["verdict"].to_list() == ["detected", "not_assessable"]
    assert tables["epochs"]["is_accepted"].all()


def test_a_site_that_is_its_own_reference_is_null_not_zero():
    tables = tables_of(oddball_session(), paradigm(cleaning={"reference": ["Pz"]}))
    assert primary(tables)["mean_amplitude_uv"] is None
    assert tables["detections"]["verdict"].item() == "not_assessable"


def test_the_spline_rebuilds_a_smooth_field_as_mne_does():
    names, field = list(CLINICAL_CHANNELS), topography(CLINICAL_CHANNELS, "Cz", 0.9)
    info = mne.create_info(names, 100, "eeg").set_montage("spherical_1005")
    info["bads"] = ["C3"]
    theirs = mne.EvokedArray(field[:, None], info).interpolate_bads(
        origin=(0, 0, 0.04), verbose="error"
    )
    good = [name for name in names if name != "C3"]
    ours = interpolation.spline_weights(good, ["C3"]) @ np.delete(field, names.index("C3"))
    assert ours[0] == pytest.approx(theirs.get_data("C3").item(), abs=0.05)


def test_frontal_channels_stand_in_for_a_missing_eog():
    clean, blinking, rng = full_head(), full_head(), np.random.default_rng(1)
    add_blinks(blinking.data, blinking.names, 128, rng.uniform(1, 100, 30), rng)
    tables = tables_of(blinking)
    assert tables["epochs"]["is_accepted"].all()
    assert primary(tables)["mean_amplitude_uv"] == pytest.approx(
        primary(erp_tables_of(clean))["mean_amplitude_uv"], abs=0.2
    )


def test_horizontal_eye_movements_are_removed():
    session, rng = full_head(), np.random.default_rng(1)
    gaze = np.zeros(session.data.shape[1])
    for start in rng.integers(0, len(gaze) - 60, 25):
        gaze[start : start + 60] = rng.choice([-50, 50])
    session.data[:] += np.outer(
        topography(session.names, "F7") - topography(session.names, "F8"), gaze
    )
    reasons = erp_tables_of(session)["cleaning_decisions"].filter(action="removed")["reason"]
    assert [reason.split(":")[0] for reason in reasons] == ["eye movement"]


@pytest.mark.parametrize("seed", range(4))
def test_a_recording_without_blinks_loses_no_component(seed):
    assert (
        "removed"
        not in erp_tables_of(full_head(seed=seed, noise_uv=10))["cleaning_decisions"]["action"]
    )


def test_too_few_channels_for_ica_is_recorded():
    assert decisions(tables_of(oddball_session()), "ica")["all"]["reason"].startswith(
        "too few channels"
    )


def blink_projections(data):
    """The blink as our ICA and as full extended Picard see it, at the first channel."""
    data = filters.butterworth(data, 128, "highpass", 1, 2)
    ours = ocular.fit(data[:, ::2], np.random.default_rng(0))
    whitener, rotation, sources = picard(
        data.astype(float), ortho=False, extended=True, tol=1e-4, random_state=0
    )
    theirs = np.linalg.inv(rotation @ whitener)[0, :, None] * sources
    blink = int(np.abs(ours.maps[0, :, None] * (ours.weights @ data)).max(axis=1).argmax())
    source = ocular.sharpened(ours, data[:, ::2], [blink]) @ data
    mine = data[:1] @ np.linalg.pinv(source) @ source
    return data[0], *(each[np.abs(each).max(axis=1).argmax()] for each in (mine, theirs))


def test_blink_removal_is_as_good_as_full_picard_on_planted_blinks():
    clean, blinking, rng = full_head(noise_uv=8), full_head(noise_uv=8), np.random.default_rng(1)
    add_blinks(blinking.data, blinking.names, 128, rng.uniform(1, 100, 30), rng)
    truth = filters.butterworth(blinking.data[0] - clean.data[0], 128, "highpass", 1, 2)
    _, ours, theirs = blink_projections(blinking.data)
    assert (ours - truth).std() < 1.1 * (theirs - truth).std()


@needs_data
@pytest.mark.slow
def test_blink_removal_matches_full_picard_on_the_real_eeglab_sample():
    run = read_run(RunFiles(DATA / "eeglab-sample/eeglab_data.set"))
    recorded, ours, theirs = blink_projections(run.read(range(32), *run.spans[0]))
    during = np.abs(theirs) > 50
    assert np.corrcoef(ours, theirs)[0, 1] > 0.97
    assert (recorded - ours)[during].std() < 1.1 * (recorded - theirs)[during].std()
    tables = tables_of([run], paradigm(conditions={"target": ["square"]}))
    (blink,) = tables["blink_waveforms"].to_dicts()
    assert np.ptp(blink["after_uv"]) < 0.25 * np.ptp(blink["before_uv"])


@pytest.mark.parametrize(
    ("test", "edit", "expected"),
    [
        ({"kind": "voltage"}, (slice(9, 10), -7), 7),
        ({"kind": "peak_to_peak", "window_ms": 500}, (slice(252, 253), 9), 9),
        ({"kind": "peak_to_peak", "window_ms": 500}, (slice(253, None), 9), 0),
        ({"kind": "peak_to_peak", "period_ms": (-25, 225)}, (slice(120, 130), 9), 0),
        ({"kind": "step", "window_ms": 100, "step_ms": 10}, (slice(101, None), 40), 40),
        ({"kind": "gradient"}, (slice(100, None), 1000), 256),
        ({"kind": "low_activity", "window_ms": 100}, (slice(100, None), 5), 0),
    ],
)
def test_artifact_scores_follow_erplab(test, edit, expected):
    epoch = np.zeros((1, 1, 256))
    epoch[..., edit[0]] = edit[1]
    assert artifacts.scores(epoch, AXIS, ArtifactTest(threshold_uv=1, **test)) == [expected]


def test_the_automatic_threshold_suits_the_person_and_still_catches_artifacts():
    settings = paradigm(cleaning={"reject_peak_to_peak_uv": "auto"})
    calm, lively = oddball_session(), oddball_session(noise_uv=16)
    lively.add(Response("Fz", 400, 300, 30), [8])
    assert decisions(erp_tables_of(calm, settings), "threshold")["peak_to_peak"]["value"] == 100
    tables = tables_of(lively, settings)
    assert 130 < decisions(tables, "threshold")["peak_to_peak"]["value"] <= 200
    rejected = tables["epochs"].filter(is_accepted=False)["onset_s"]
    assert 8.0 in rejected
    assert 5 * len(rejected) < len(erp_tables_of(lively)["epochs"].filter(is_accepted=False))


def test_overrides_set_channels_components_and_thresholds():
    overrides = Overrides(
        bad_channels=["t3"], ica_components=[2], thresholds_uv={"peak_to_peak": 77}
    )
    rows = tables_of(full_head(), overrides=overrides)["cleaning_decisions"]
    set_by_hand = rows.filter(rows["reason"].str.contains("override"))
    assert set_by_hand.select("target", "action").rows() == [
        ("T7", "interpolated"),
        ("IC2", "removed"),
        ("peak_to_peak", "applied"),
    ]
    assert set_by_hand["value"][-1] == 77


def test_a_stretch_marked_bad_rejects_its_trials():
    epochs = tables_of([as_run(oddball_session(), bad_spans=[(8.1, 8.2)])])["epochs"]
    assert epochs.filter(is_accepted=False).select("onset_s", "reject_reason").rows() == [
        (8, "marked_bad")
    ]
