from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from mne.time_frequency import tfr_array_morlet
from scipy import stats

from benchmarks.recovery import recoveries
from benchmarks.simulated import as_run, without_ersp
from features.dynamics.gfp import gfp_tables
from features.extract import extract
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from features.prepare import prepare
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.head import Response, topography
from pipelines.simulation.tasks import gonogo_session
from tests.helpers import DATA, needs_data, oddball_session, paradigm, primary, tables_of

UNREJECTED = {"reject_peak_to_peak_uv": False}


@needs_data
def test_ersp_and_coherence_match_mne_on_the_real_eeglab_sample():
    run = read_run(RunFiles(DATA / "eeglab-sample/eeglab_data.set"))
    cleaning = {
        "highpass_hz": False,
        "mains_hz": False,
        "ica": False,
        "bad_channels": [],
        "reject_peak_to_peak_uv": False,
    }
    tables = tables_of([run], paradigm(conditions={"target": ["square"]}, cleaning=cleaning))
    ours = tables["ersp_maps"].filter(site="Pz")

    pz = run.read([[c.name for c in run.channels].index("Pz")], *run.spans[0])[0].astype(float)
    samples = [round(128 * event.onset_s) for event in run.events if "square" in event.labels]
    epochs = np.array([pz[None, s - 166 : s + 231] for s in samples if 165 < s < len(pz) - 230])
    freqs, cycles = np.geomspace(2, 50, 30), np.linspace(2, 8, 30)
    both = tfr_array_morlet(epochs - pz[:64].mean(), 128, freqs, cycles, output="avg_power_itc")[
        0, :, 102:295:2
    ]
    times_ms = ours["start_ms"][0] + ours["step_ms"][0] * np.arange(97)
    power_db = 10 * np.log10(both.real / both.real[:, times_ms <= -200].mean(axis=1, keepdims=True))
    np.testing.assert_allclose(ours["power_db"].to_list(), power_db, atol=0.01)
    np.testing.assert_allclose(ours["itc"].to_list(), both.imag, atol=0.001)
    band = tables["ersp_bands"].filter(site="Pz", band="theta", stage="execution")
    cells = np.ix_((freqs >= 4) & (freqs < 8), (times_ms >= 300) & (times_ms < 450))
    assert band.select("power_db", "itc").row(0) == pytest.approx(
        (power_db[cells].mean(), both.imag[cells].mean()), abs=0.001
    )


def with_theta(amplitude_uv, *, is_locked):
    session, rng = oddball_session(names=("O2", "Pz"), p3_uv=0, n=160), np.random.default_rng(0)
    times_s = np.arange(64) / 128
    for onset_s, _ in session.events:
        phase = 0 if is_locked else 2 * np.pi * rng.random()
        first = round(128 * onset_s)
        session.data[:, first : first + 64] += (
            amplitude_uv * np.hanning(64) * np.sin(2 * np.pi * 6.8 * times_s + phase)
        )
    tables = tables_of(session, paradigm(wavelet={"enabled": True}))
    power = (
        tables["wavelet_power"]
        .filter(condition="standard", band="theta3", window_start_ms=240)
        .row(0, named=True)
    )
    ersp = tables["ersp_bands"].filter(
        condition="standard", site="O2", band="theta", stage="discrimination"
    )
    return (
        ersp["power_db"].item(),
        power["log_total_power"] - power["log_baseline_power"],
        power["log_evoked_power"] - power["log_total_power"],
    )


def test_theta_of_random_phase_is_induced_and_locked_theta_is_evoked():
    none, induced, locked = (
        with_theta(0, is_locked=True),
        with_theta(8, is_locked=False),
        with_theta(8, is_locked=True),
    )
    assert abs(none[0]) < 1.5
    for ersp_db, total_over_baseline, _ in (induced, locked):
        assert ersp_db > 5
        assert total_over_baseline > 0.6
    assert induced[2] < -1.4
    assert locked[2] > -0.1


@pytest.mark.parametrize(("rate_hz", "lowpass_hz"), [(100, None), (256, 35)])
def test_a_band_that_the_recording_cannot_hold_is_null(rate_hz, lowpass_hz):
    bands = tables_of([as_run(oddball_session(rate_hz=rate_hz), lowpass_hz=lowpass_hz)])[
        "ersp_bands"
    ]
    missing = bands.filter(pl.col("power_db").is_null())
    assert set(missing["band"]) == {"gamma"}
    assert missing["null_reason"].str.contains("rules out").all()


def test_an_artifact_just_after_the_maps_does_not_leak_into_them():
    session = oddball_session()
    session.add(
        Response("Pz", 400, 1150, 30), [t for t, name in session.events[:20] if name == "rare"]
    )
    late = tables_of(session)["ersp_bands"].filter(
        condition="rare", site="Pz", band="delta", stage="recovery"
    )
    assert late["n_trials"].item() == 8
    assert late["power_db"].item() < 3


def test_adding_one_waveform_to_every_channel_changes_no_gfp_value():
    session = oddball_session()
    common = np.random.default_rng(0).normal(0, 6, session.data.shape[1])
    before, after = tables_of(session), tables_of(replace(session, data=session.data + common))
    for table, columns in (
        ("aodemr_stages", ["mean_gfp_uv", "peak_gfp_uv", "peak_ms", "gfp_share"]),
        ("gfp_recovery", ["p300_peak_ms", "recovery_ms", "noise_floor_recovery_ms"]),
    ):
        np.testing.assert_allclose(
            after[table].select(columns), before[table].select(columns), atol=1e-4
        )


@pytest.mark.slow
def test_a_planted_end_of_response_is_found_and_the_baseline_rule_is_censored():
    rows = recoveries(n_trials=120, n_recordings=8)
    assert rows["noise_floor_has_recovered"].all()
    assert rows["noise_floor_recovery_ms"].median() == pytest.approx(250, abs=40)
    censored = rows.filter(has_recovered=False)
    assert len(censored) > 0
    assert censored["recovery_ms"].is_null().all()
    assert (censored["observed_ms"] + censored["p300_peak_ms"] == 1000).all()


def test_a_steady_sine_has_its_squared_amplitude_as_total_power_and_none_evoked():
    session = oddball_session(names=("O2", "Pz"), p3_uv=0, noise_uv=0.05, n=120)
    session.data[0] += 10 * np.sin(2 * np.pi * 8.944 * np.arange(session.data.shape[1]) / 128)
    power = tables_of(session, paradigm(wavelet={"enabled": True}))["wavelet_power"]
    alpha = power.filter(condition="standard", band="alpha1")
    np.testing.assert_allclose(alpha.select("log_total_power", "log_baseline_power"), 2, atol=0.02)
    assert alpha["log_evoked_power"].max() < 0.5


def test_ersp_keeps_to_the_paradigms_minimum_of_trials():
    session = oddball_session(n=80)
    rare_s = [t for t, name in session.events if name == "rare"]
    session.add(Response("Pz", 400, 1150, 30), rare_s[:5])
    tables = tables_of(session, paradigm(min_trials=18))
    assert primary(tables, "rare")["n_trials"] == 20
    assert tables["ersp_bands"].filter(condition="rare")["power_db"].is_null().all()
    assert tables["ersp_bands"].filter(condition="standard")["power_db"].is_not_null().all()


def test_stages_flag_borrowed_boundaries_and_the_next_stimulus():
    session = oddball_session()
    fast = replace(
        session, events=[(3 + 0.6 * index, name) for index, (_, name) in enumerate(session.events)]
    )
    stages = tables_of(fast)["aodemr_stages"].filter(condition="rare")
    assert stages["has_borrowed_boundaries"].all()
    assert stages.filter("overlaps_next_stimulus")["stage"].to_list() == ["monitoring", "recovery"]
    assert stages["gfp_share"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_gonogo_gives_nogo_minus_go_with_hits_and_false_alarms():
    session = gonogo_session(np.random.default_rng(0), n_trials=90)
    tables = tables_of(session, builtin("gonogo"))
    before = primary(tables, component="P3a")["mean_amplitude_uv"]
    assert before > 2
    # A wave that is 100 ms wide at half height has a mean of 5.2 µV over the 200 ms around it.
    session.add(Response("Fz", 10, 350, 42.5), [t for t, name in session.events if name == "nogo"])
    settings = paradigm("gonogo", cleaning={"ica": False, **UNREJECTED})
    plain = gonogo_session(np.random.default_rng(0), n_trials=90)
    with_wave, without = (
        primary(tables_of(each, without_ersp(settings)), component="P3a")["mean_amplitude_uv"]
        for each in (session, plain)
    )
    assert with_wave - without == pytest.approx(5.2, rel=0.1)
    names = [name for _, name in session.events]
    answered = [a for a, b in zip(names, [*names[1:], None], strict=True) if b == "response"]
    behavior = tables["behavior"].select("n_hits", "n_false_alarms").rows()
    assert behavior == [(answered.count("go"), None), (None, answered.count("nogo"))]
    assert not tables["aodemr_stages"]["has_borrowed_boundaries"].any()


def test_too_few_trials_skip_a_gonogo_and_keep_its_epochs():
    run = as_run(gonogo_session(np.random.default_rng(0), n_trials=60))
    result = extract([run], builtin("gonogo"), Overrides(), 0)
    assert result.skip_reason.endswith("go 36 of 36, nogo 24 of 24")
    assert len(result.tables["epochs"]) == 60
    assert "erp_measures" not in result.tables


@pytest.mark.slow
def test_corrected_gfp_is_the_planted_one_however_noisy_the_eeg():
    def stage(seed, p3_uv, noise_uv):
        session = oddball_session(seed, p3_uv=p3_uv, noise_uv=noise_uv)
        recording = prepare([as_run(session)], paradigm(cleaning=UNREJECTED), Overrides())
        rows = gfp_tables(recording)["aodemr_stages"]
        row = next(r for r in rows if (r["condition"], r["stage"]) == ("difference", "execution"))
        return row["mean_gfp_uv"], row["corrected_gfp_uv"] * abs(row["corrected_gfp_uv"])

    course = Response("Pz", 20, 450, 60).shape(np.arange(300, 450))
    planted_uv2 = topography(("Fz", "Cz", "Pz", "Oz"), "Pz").var() * (course**2).mean()
    for p3_uv, expected_uv2 in ((0, 0), (20, planted_uv2)):
        plain_uv, corrected_uv2 = np.array([stage(seed, p3_uv, 20) for seed in range(100)]).T
        assert plain_uv.mean() ** 2 > expected_uv2 + 15
        assert corrected_uv2.mean() == pytest.approx(expected_uv2, abs=4)


def test_noise_seldom_rises_above_the_floor_anywhere():
    n_crossed = 0
    for seed in range(60):
        session = oddball_session(seed, p3_uv=0, n=80)
        tables = gfp_tables(prepare([as_run(session)], paradigm(), Overrides()))
        peaks = [row for row in tables["gfp_peaks"] if row["condition"] == "difference"]
        is_crossed = any(row["is_above_noise_floor"] for row in peaks)
        n_crossed += is_crossed or "noise_floor_has_recovered" in tables["gfp_recovery"][-1]
    assert stats.binomtest(n_crossed, 60, 0.05, alternative="greater").pvalue > 0.05


def test_phase_consistency_does_not_depend_on_the_trial_count():
    bands = tables_of(oddball_session(p3_uv=0, n=100))["ersp_bands"].filter(condition="difference")
    assert bands["itc"].mean() > 0.05
    assert bands["ppc"].mean() == pytest.approx(0, abs=0.01)
