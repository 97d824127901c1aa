import mne
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.stats import erp

from features.erp import measures
from features.sampling import TimeAxis
from pipelines.simulation.tasks import Simulated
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
UNFILTERED = {"highpass_hz": False, "lowpass_hz": False, "reject_peak_to_peak_uv": False}


def offsets(window):
    return window.start + AXIS.first, window.stop - 1 + AXIS.first


@pytest.mark.parametrize(
    ("span_ms", "expected"),
    [
        ((110, 150), (28, 38)),
        ((125, 225), (32, 58)),
        ((300, 600), (77, 154)),
        ((-200, 0), (-51, 0)),
    ],
)
def test_windows_snap_to_erp_cores_samples(span_ms, expected):
    assert AXIS.size == 256
    assert offsets(AXIS.window(span_ms)) == expected


@pytest.mark.parametrize(
    ("span_ms", "reachable"),
    [
        ((110, 150), {29, 32, 35, 38}),
        ((125, 225), {33, 37, 40, 44, 47, 51, 54, 58}),
        ((200, 275), {52, 55, 58, 59, 63, 64, 68, 69}),
    ],
)
def test_area_latency_reaches_only_the_samples_that_erplab_8_can(span_ms, reachable):
    waves = np.random.default_rng(0).exponential(size=(4000, AXIS.size)) ** 6
    assert set(measures.area_midpoint_erplab(waves, AXIS.window(span_ms)) + AXIS.first) == reachable


@needs_data
@pytest.mark.parametrize(
    ("component", "span_ms"), [("N170", (110, 150)), ("N2pc", (200, 275)), ("P3", (300, 600))]
)
def test_every_published_area_latency_is_one_that_we_can_reach(component, span_ms):
    published = pl.read_csv(DATA / "erp-core-norms/participant_measures.csv").filter(
        component=component
    )
    waves = np.random.default_rng(0).exponential(size=(4000, AXIS.size)) ** 6
    reached = measures.area_midpoint_erplab(waves, AXIS.window(span_ms)) + AXIS.first
    assert set((published["difference_area_latency_ms"].drop_nulls() * 0.256).round()) <= set(
        reached
    )


@given(st.integers(0, 10_000))
def test_the_coarse_area_latency_is_within_two_samples_of_the_true_one(seed):
    waves, window = np.random.default_rng(seed).normal(1, 1, (5, 256)), AXIS.window((300, 600))
    coarse, exact = (
        measures.area_midpoint_erplab(waves, window),
        measures.area_midpoint(waves, window),
    )
    assert np.abs(coarse - exact).max() <= 2


def test_a_local_peak_beats_a_higher_edge():
    wave = np.array([[0, 0, 0, 0, 1, 3, 1, 0, 0, 4, 5, 6, 7, 8.0]])
    peaks = measures.local_peak(wave, slice(3, 11))
    assert (peaks.index[0], peaks.is_local[0]) == (5, True)


def test_without_a_local_peak_the_extreme_stands_in():
    peaks = measures.local_peak(np.arange(20.0)[None], slice(5, 12))
    assert (peaks.index[0], peaks.is_local[0]) == (11, False)


def test_only_a_positive_onset_reaches_before_the_window():
    wave, window = np.array([[0, 0, 1, 6, 7, 8, 10, 8, 5, 3, 0.0]]), slice(4, 9)
    assert measures.onset(wave, window, is_positive=True) == [2]
    assert np.isnan(measures.onset(wave, window, is_positive=False)).all()


def test_no_area_gives_no_latency():
    for latency in (measures.area_midpoint, measures.area_midpoint_erplab):
        assert np.isnan(latency(-np.ones((1, 30)), slice(5, 20))).all()


def test_measures_agree_with_mne():
    session = oddball_session(rate_hz=256, noise_uv=0.3)
    ours = primary(tables_of(session, paradigm(cleaning=UNFILTERED)), "rare")
    raw = mne.io.RawArray(
        session.data, mne.create_info(list(session.names), 256, "eeg"), verbose=False
    )
    events = np.array([[round(256 * t), 0, 1] for t, name in session.events if name == "rare"])
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.7, picks="Pz", preload=True, verbose=False)
    evoked, (start, stop) = epochs.average(), (77 / 256, 154 / 256)

    assert ours["mean_amplitude_uv"] == pytest.approx(
        evoked.copy().crop(start, stop).data.mean(), abs=1e-4
    )
    _, peak_s, peak_uv = evoked.get_peak(tmin=start, tmax=stop, mode="pos", return_amplitude=True)
    assert (ours["peak_latency_ms"], ours["peak_amplitude_uv"]) == pytest.approx(
        (1000 * peak_s, peak_uv), abs=1e-4
    )
    # MNE divides by n where ERPLAB divides by n - 1, and leaves out the last sample.
    sme = erp.compute_sme(epochs, start, stop + 1 / 256)[0] * np.sqrt(
        len(events) / (len(events) - 1)
    )
    assert ours["sme_uv"] == pytest.approx(sme, rel=1e-3)
    area = erp.compute_frac_area_latency(evoked, 0.5, start, stop, mode="pos")
    assert ours["interpolated_area_latency_ms"] == pytest.approx(
        1000 * area["fractional_area_latency"][0], abs=4
    )
    onset = erp.compute_frac_peak_latency(evoked, 0.5, 0.2, stop, mode="pos")
    assert ours["onset_latency_ms"] == pytest.approx(
        1000 * onset["fractional_peak_onset"][0], abs=4
    )


@pytest.mark.slow
def test_the_sme_is_the_spread_over_repeated_recordings():
    rows = pl.DataFrame(
        [primary(erp_tables_of(oddball_session(s, names=("Pz",), n=100))) for s in range(80)]
    )
    for measure, sme, tolerance in (
        ("mean_amplitude_uv", "sme_uv", 0.2),
        ("peak_amplitude_uv", "peak_amplitude_sme_uv", 0.25),
        ("area_latency_ms", "area_latency_sme_ms", 0.25),
    ):
        assert (rows[sme] ** 2).mean() ** 0.5 == pytest.approx(rows[measure].std(), rel=tolerance)


@needs_data
def test_baseline_noise_equals_erplabs_own():
    folder = DATA / "erplab-mmn-average"
    waves, expected = pl.read_csv(folder / "waveforms.csv"), pl.read_csv(folder / "baseline_sd.csv")
    names, bins = waves.columns[2:30], waves["bin"].unique(maintain_order=True).to_list()
    # Each real average is laid down as the only trial of its condition.
    data = np.hstack(
        [np.tile(waves.filter(bin=name).select(names).to_numpy().T, 3) for name in bins]
    )
    events = [(1 + 51 / 256, "rare"), (4 + 51 / 256, "standard")]
    components = {
        name: {"sites": name, "window_ms": [125, 225], "polarity": "negative"} for name in names
    }
    settings = paradigm(cleaning=UNFILTERED | {"bad_channels": []}, components=components)
    noise = tables_of(Simulated(names, data, 256, events), settings)["noise_metrics"].filter(
        is_lowpassed=False
    )
    ours = noise.with_columns(
        bin=pl.col("condition").replace({"rare": bins[0], "standard": bins[1]})
    )
    both = ours.join(expected, left_on=["bin", "component"], right_on=["bin", "channel"])
    assert len(both) == 56
    np.testing.assert_allclose(both["baseline_sd_uv"], both["baseline_sd_uv_right"], rtol=1e-5)


def test_plus_minus_noise_ignores_the_response():
    quiet, loud = (
        tables_of(oddball_session(p3_uv=size, n=48), paradigm(cleaning=UNFILTERED))
        for size in (0, 30)
    )
    np.testing.assert_allclose(
        quiet["noise_metrics"]["window_sd_uv"], loud["noise_metrics"]["window_sd_uv"], rtol=1e-4
    )


def test_the_spectrum_shows_a_sine_at_its_amplitude():
    session = oddball_session(noise_uv=0.2, rate_hz=256)
    session.data[:] += 7 * np.sin(2 * np.pi * 12 * np.arange(session.data.shape[1]) / 256)
    (row,) = tables_of(session)["spectra"].to_dicts()
    assert (row["start_hz"], row["step_hz"], len(row["amplitude_uv"])) == (1, 0.2, 496)
    assert row["amplitude_uv"][55] == pytest.approx(7, rel=0.01)


def test_trial_amplitudes_average_to_the_measure():
    tables = tables_of(oddball_session())
    trials = tables["trial_amplitudes"].filter(condition="rare")["mean_amplitude_uv"]
    assert trials.mean() == pytest.approx(primary(tables, "rare")["mean_amplitude_uv"])


def test_a_missing_site_is_null_with_a_reason():
    tables = tables_of(oddball_session(names=("Fz", "Cz")))
    assert primary(tables)["mean_amplitude_uv"] is None
    assert primary(tables)["null_reason"] == "Pz is not in the recording"
    assert tables["detections"]["verdict"].to_list() == ["not_assessable"]


def test_a_condition_emptied_by_rejection_is_null_with_a_reason():
    session = oddball_session(p3_uv=500)
    tables = tables_of(session)
    assert primary(tables)["null_reason"] == "all 13 rare trials were rejected"
    assert primary(tables)["peak_amplitude_uv"] is None
    assert primary(tables, "standard")["mean_amplitude_uv"] is not None
    assert tables["ersp_bands"].filter(condition="rare")["power_db"].is_null().all()
