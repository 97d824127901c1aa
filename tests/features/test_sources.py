"""Where a source's method can be chosen, or stands beside ours."""

import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet

from features.cleaning import filters
from features.dynamics.decomposition import CENTRES_HZ, wavelet_tables
from features.dynamics.gfp import gfp_tables
from features.erp.describe import definition_tables
from features.evidence.trials import eye_tables
from features.paradigms.resolve import builtin
from pipelines.simulation.head import CORE_CHANNELS, add_blinks
from tests.helpers import oddball_session, paradigm, tables_of

AS_RECORDED = {"reject_peak_to_peak_uv": False, "highpass_hz": False, "lowpass_hz": False}


def test_the_rms_is_the_gfp_against_the_average_and_otherwise_adds_the_mean():
    def waves(reference):
        settings = paradigm(cleaning={"reference": reference})
        tables = tables_of(oddball_session(), settings, measurers=[gfp_tables])
        names = ("gfp_waveforms", "gfp_recovery", "aodemr_stages")
        return [tables[name].filter(condition="rare").row(-1, named=True) for name in names]

    wave, recovery, stage = waves("average")
    np.testing.assert_allclose(wave["rms_uv"], wave["gfp_uv"], atol=0.002)
    assert recovery["rms_recovery_ms"] == recovery["recovery_ms"] > 0
    assert stage["mean_rms_uv"] == pytest.approx(stage["mean_gfp_uv"], abs=1e-4)
    recorded, _, stage = waves("recorded")
    np.testing.assert_allclose(recorded["gfp_uv"], wave["gfp_uv"], atol=0.002)
    assert max(recorded["rms_uv"]) > 1.1 * max(recorded["gfp_uv"])
    assert stage["mean_rms_uv"] > stage["mean_gfp_uv"]


@pytest.mark.parametrize("cycles", [3, 5])
def test_amplitudes_and_curves_match_mne(cycles):
    session = oddball_session(names=("O2", "Pz"), p3_uv=20)
    wavelet = {"enabled": True, "cycles": cycles, "measure": "amplitude"}
    settings = paradigm(cleaning=AS_RECORDED | {"mains_hz": False}, wavelet=wavelet)
    tables = tables_of(session, settings, measurers=[wavelet_tables])

    samples = [round(128 * onset_s) for onset_s, name in session.events if name == "rare"]
    trials = np.array([session.data[:1, s - 256 : s + 256] for s in samples], dtype=float)
    times_ms, hz = np.arange(-256, 256) * 1000 / 128, CENTRES_HZ[3:4]
    sine = np.sin(2 * np.pi * hz * times_ms / 1000)[None, None]
    unit, *moduli = np.abs(
        tfr_array_morlet(np.vstack([sine, trials.mean(0)[None], trials]), 128, hz, cycles)[:, 0, 0]
    )
    evoked, *single = np.array(moduli) / unit[256]

    def mean(values, start_ms):
        return np.array(values)[..., (times_ms >= start_ms) & (times_ms < start_ms + 20)].mean()

    where = {"condition": "rare", "band": "alpha1"}
    row = tables["wavelet_power"].filter(**where, window_start_ms=280).row(0, named=True)
    assert row["evoked_amplitude_uv"] == pytest.approx(mean(evoked, 280), rel=0.02)
    assert row["total_amplitude_uv"] == pytest.approx(mean(single, 280), rel=0.02)
    curve = tables["wavelet_waveforms"].filter(**where)["log_total_power"][0]
    expected = [np.log10(mean(np.square(single), ms)) for ms in range(-500, 300, 20)]
    np.testing.assert_allclose(curve, expected, atol=0.01)
    assert curve[-1] == pytest.approx(row["log_total_power"], abs=0.001)


def test_a_blink_has_opposite_signs_above_and_below_the_eye_until_it_is_corrected():
    session = oddball_session(names=CORE_CHANNELS, p3_uv=0)
    blinks_s = [onset_s + 0.4 for onset_s, name in session.events if name == "rare"]
    add_blinks(session.data, session.names, 128, blinks_s, np.random.default_rng(0))
    eyes = tables_of(session, measurers=[eye_tables])["eye_waveforms"].filter(condition="rare")
    at_400_ms = {r["channel"]: (r["before_uv"][38], r["after_uv"][38]) for r in eyes.to_dicts()}
    below, above = at_400_ms["below the eye"], at_400_ms["above the eye"]
    assert below[0] < -50 < 50 < above[0]
    assert max(abs(below[1]), abs(above[1])) < 5
    assert at_400_ms["VEOG"][0] == pytest.approx(below[0] - above[0], abs=0.02)


def test_components_carry_their_own_epoch_and_baseline():
    own = {"P3": {"epoch_ms": [-100, 650], "baseline_ms": [-100, -20]}}
    tables = tables_of(oddball_session(), paradigm(components=own), measurers=[definition_tables])
    spans = tables["components"].select("^(epoch|baseline)_.*_ms$")
    assert spans.row(0) == (-100, 650, -100, -20)


def test_the_peaks_filter_has_48_db_an_octave_or_the_papers_12():
    def slope_db(cleaning):
        pulse = np.eye(1, 8192, 4096)[0]
        gains = np.abs(np.fft.rfft(filters.lowpass(pulse, 8192, cleaning)))
        return 20 * np.log10(gains[100] / gains[200])

    papers = paradigm("core-p3", cleaning={"lowpass_order": 1})
    assert slope_db(builtin("core-p3").cleaning) == pytest.approx(48, abs=0.5)
    assert slope_db(papers.cleaning) == pytest.approx(12, abs=0.5)
