from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from benchmarks import background_peers, planting
from benchmarks.simulated import as_run
from features.background.montage import NAMES, PAIRS
from features.paradigms.resolve import builtin
from pipelines.simulation.head import pink_noise
from pipelines.simulation.monitoring import SITES, rest_session, suppressions, with_suppression
from pipelines.simulation.tasks import Simulated
from tests.helpers import STARTED, needs_data, tables_of
from warehouse.schema.background import MEASURES

CLIPS = [f"{kind}_sample{n}" for kind in (*planting.PATTERNS, "SZ") for n in (1, 2)]
NUMBERS = [column.name for column in MEASURES if column.type == "double"]


def clip(name):
    eeg = planting.recorded(f"hospital-eeg/{name}.edf")
    return replace(eeg, data=eeg.data.copy())


def tables(eeg):
    return tables_of(eeg, builtin("rest"))


def measured(eeg):
    return tables(eeg)["background_eeg"].row(0, named=True)


@cache
def as_recorded(name):
    return measured(clip(name))


def resting(seconds=60, **options):
    return rest_session(np.random.default_rng(0), seconds, rate_hz=256, **options)


def hum(eeg, amplitudes_uv, hz=50):
    return np.outer(
        amplitudes_uv, np.sin(2 * np.pi * hz * np.arange(eeg.data.shape[1]) / eeg.rate_hz)
    )


@needs_data
@pytest.mark.parametrize("name", CLIPS)
def test_the_hospital_clips_have_their_published_continuity(name):
    row = as_recorded(name)
    if name == "GPD_sample1":
        assert row["continuity_index"] == pytest.approx(0.8, abs=0.02)
        assert row["burst_suppression_amplitude_ratio"] == pytest.approx(17, rel=0.1)
        # The index counts its discharges as activity, and the class does not.
        assert row["estimated_continuity_class"] in ("suppressed", "burst_suppression")
    elif name == "Other_sample1":
        # It holds millivolts of hum and no EEG, so its published index is that of the mains.
        assert (row["continuity_index"], row["left_out"].split()[0]) == (None, "mains")
    else:
        assert row["continuity_index"] > 0.955
        # Discharges and seizures stay in.
        assert row["usable_s"] >= 44


@needs_data
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("name", ["GRDA_sample2", "GPD_sample2"])
def test_suppression_planted_in_real_eeg_comes_back(name, share):
    eeg, rng = clip(name), np.random.default_rng(0)
    active = signal.sosfiltfilt(signal.butter(2, 0.5, "high", fs=200, output="sos"), eeg.data)
    active = np.hstack([active, active[:, ::-1]] * 2)
    marked = suppressions(active.shape[1], 200, (share, share), rng)
    quiet = 0.7 * pink_noise(*active.shape, 200, rng)
    row = measured(replace(eeg, data=with_suppression(active, quiet, marked, 200)))
    assert 1 - row["continuity_index"] == pytest.approx(marked[200:-200].mean(), abs=0.02)


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        (0, "continuous"),
        (0.07, "nearly_continuous"),
        (0.3, "discontinuous"),
        (0.7, "burst_suppression"),
        (1, "suppressed"),
    ],
)
def test_each_class_is_estimated_through_mains_hum(share, expected):
    eeg = resting(suppressed=(share, share))
    eeg.data[:] += hum(eeg, np.linspace(0, 15 if share == 1 else 80, len(SITES)))
    row = measured(eeg)
    assert (row["estimated_continuity_class"], row["usable_s"]) == (expected, 58)


@pytest.mark.parametrize("fault", ["zeros", "rail", "nan", "bridged", "hum", "amplifier noise"])
def test_a_disconnected_cap_is_no_suppressed_brain(fault):
    eeg, rng = resting(), np.random.default_rng(1)
    noise = rng.normal(0, 1, eeg.data.shape)
    eeg.data[:] = {
        "zeros": 0,
        "rail": 3200,
        "nan": np.nan,
        "bridged": eeg.data[0],
        "hum": noise + hum(eeg, rng.uniform(-400, 400, len(SITES))),
        "amplifier noise": 0.2 * noise,
    }[fault]
    row = measured(eeg)
    assert {row[column.name] for column in MEASURES} == {None}
    assert (row["usable_s"], "clean pairs" in row["null_reason"]) == (0, True)


def test_a_stretch_of_each_fault_is_left_out_and_counted():
    eeg, rng = resting(120), np.random.default_rng(1)
    clean, second = measured(eeg), np.arange(eeg.data.shape[1]) // 256
    fast = signal.sosfilt(
        signal.butter(4, 25, "high", fs=256, output="sos"), rng.normal(0, 90, eeg.data.shape)
    )
    eeg.data[:, second // 10 == 2] = 0
    eeg.data[:, second // 10 == 5] += 3e4 * pink_noise(len(SITES), 2560, 256, rng)
    eeg.data[:, second // 10 == 8] += fast[:, :2560]
    row = measured(eeg)
    assert all(fault in row["left_out"] for fault in ("flat", "saturated", "muscle"))
    assert 80 <= row["usable_s"] <= 88
    assert row["continuity_index"] == 1
    for name in ("delta_power_db", "gamma_power_db"):
        assert row[name] == pytest.approx(clean[name], abs=0.3)


@pytest.mark.parametrize(("fault", "share"), [("flat", 0), ("noisy", 1), ("muscle", 1)])
def test_one_bad_lead_neither_invents_nor_hides_suppression(fault, share):
    eeg, rng = resting(suppressed=(share, share)), np.random.default_rng(1)
    noise = 60 * pink_noise(1, eeg.data.shape[1], 256, rng)[0]
    muscle = signal.sosfilt(
        signal.butter(2, 25, "high", fs=256, output="sos"), rng.normal(0, 11, len(noise))
    )
    eeg.data[SITES.index("T7")] = {"flat": 0, "noisy": noise, "muscle": muscle}[fault]
    row = measured(eeg)
    assert row["continuity_index"] == pytest.approx(1 - share, abs=0.01)
    assert all(words in row["left_out"] for words in (fault, "F7-T7", "T7-P7"))


@needs_data
@pytest.mark.parametrize("name", ["GPD_sample1", "LPD_sample1", "LRDA_sample2"])
@pytest.mark.slow
def test_spectra_entropy_and_wsmi_agree_with_scipy_antropy_and_mne_connectivity(name):
    ours, theirs = as_recorded(name), background_peers.measures(clip(name))
    assert ours["left_out"] is None
    for column, expected in theirs.items():
        slack = {"db": 0.03, "wsmi": 0.0005}.get(column.rpartition("_")[2], 0)
        assert ours[column] == pytest.approx(expected, rel=0.01, abs=slack), column


def test_a_planted_slope_peak_and_side_come_back():
    rng, times_s = np.random.default_rng(0), np.arange(128 * 200) / 128
    data = 10 * pink_noise(len(SITES), len(times_s), 128, rng)
    assert measured(Simulated(SITES, data, 128, []))["peak_frequency_hz"] is None
    data += np.outer(rng.uniform(0, 20, len(SITES)), np.sin(2 * np.pi * 6.1 * times_s))
    row = measured(Simulated(SITES, data, 128, []))
    assert (row["spectral_slope"], row["peak_frequency_hz"]) == pytest.approx((-1, 6.1), abs=0.05)
    data = 10 * pink_noise(len(SITES), len(times_s), 128, rng)
    data[[site[-1] in "1357" for site in SITES]] *= 2
    row = measured(Simulated(SITES, data, 128, []))
    assert (row["symmetry_index"], row["left_over_right_db"]) == pytest.approx((0.6, 6), rel=0.03)


@needs_data
@settings(max_examples=25)
@given(
    st.sampled_from(CLIPS),
    st.sampled_from([200, 256, 500]),
    st.sampled_from(["Cz", "Cz left out", "average", "ears", "bipolar"]),
)
def test_no_value_depends_on_the_rate_or_the_reference(name, rate_hz, reference):
    eeg = clip(name)
    data = signal.resample(eeg.data.astype(float), 50 * rate_hz, axis=1)
    at = dict(zip(eeg.names, data, strict=True))
    if reference == "bipolar":
        # Some exports turn a pair round.
        at = {f"{b}-{a}": at[b] - at[a] for a, b in PAIRS[:3]} | {
            own: at[a] - at[b] for own, (a, b) in zip(NAMES[3:], PAIRS[3:], strict=True)
        }
    else:
        common = {"average": data.mean(axis=0), "ears": data[[2, 9]].sum(axis=0) * 0.6}
        at = {site: row - common.get(reference, at["Cz"]) for site, row in at.items()}
        at["FT9"] = data[3][::-1]
    if reference == "Cz left out":
        del at["Cz"]
    run = as_run(Simulated(tuple(at), np.array(list(at.values())), rate_hz, []))
    row = measured([replace(run, reference="Cz" if reference == "Cz left out" else None)])
    expected = {column: as_recorded(name)[column] for column in NUMBERS}
    for column, value in expected.items():
        assert row[column] == (value and pytest.approx(value, rel=0.02, abs=1e-3)), column


def test_a_montage_with_few_pairs_is_marked_or_gives_nothing():
    eeg = resting()

    def without(*sites):
        kept = [index for index, site in enumerate(SITES) if site not in sites]
        return measured(replace(eeg, names=[SITES[i] for i in kept], data=eeg.data[kept]))

    partial = without("T7", "T8")
    assert (partial["montage"], partial["n_pairs"], partial["continuity_index"]) == (
        "partial",
        14,
        1,
    )
    row = without("T7", "T8", "C3", "C4")
    assert (row["continuity_index"], "10 of the 18" in row["null_reason"]) == (None, True)


def test_gamma_is_null_under_an_amplifiers_low_pass():
    row = measured([replace(as_run(resting()), lowpass_hz=35)])
    assert (row["gamma_power_db"], row["beta_power_db"] > 0) == (None, True)
    assert "above 35 Hz" in row["null_reason"]


def test_trends_follow_the_signal_and_no_row_knows_of_later_signal():
    eeg = rest_session(np.random.default_rng(0), 800, suppressed=(1, 0))
    whole, sizes = tables(eeg), []
    trends = whole["background_trends"]
    assert trends.select("start_s", "end_s").rows() == [(0, 300), (300, 600), (600, 800)]
    assert trends["continuity_index"].to_list() == pytest.approx([0.19, 0.56, 0.875], abs=0.03)
    run = as_run(replace(eeg, data=eeg.data[:, : 600 * 128]))

    def read(indices, start_s, stop_s):
        sizes.append(stop_s - start_s)
        return run.read(indices, start_s, stop_s)

    cut_short = measured([replace(run, read=read)])
    so_far = whole["background_so_far"].row(1, named=True)
    assert [so_far[name] for name in NUMBERS] == [cut_short[name] for name in NUMBERS]
    assert max(sizes) == 300


@pytest.mark.parametrize("share", [0.5, 0.8])
def test_steady_muscle_does_not_turn_burst_suppression_into_a_continuous_eeg(share):
    eeg = resting(suppressed=(share, share))
    eeg.data[:] *= 1 + 3 * (np.abs(eeg.data).mean(axis=0) > 3)
    band = signal.butter(3, (20, 95), "band", fs=256, output="sos")
    eeg.data[:] += signal.sosfilt(band, np.random.default_rng(1).normal(0, 12, eeg.data.shape))
    row = measured(eeg)
    assert (row["continuity_index"], "muscle" in row["left_out"]) == (None, True)


def test_a_bridged_pair_and_a_cap_that_comes_off_are_no_suppression():
    bridged, silent, humming = resting(), resting(), resting(120)
    noise = np.random.default_rng(1).normal(0, 0.7, humming.data.shape)
    bridged.data[SITES.index("C3")] = bridged.data[SITES.index("P3")] + noise[0, : 60 * 256]
    silent.data[:, 35 * 256 :] = 0.1 * noise[:, : 25 * 256]
    for eeg, words in ((bridged, "bridged or dead for up to 58 s at C3-P3"), (silent, "flat")):
        row = measured(eeg)
        assert (row["continuity_index"] > 0.98, words in row["left_out"]) == (True, True)
    humming.data[:, 60 * 256 :] = noise[:, 60 * 256 :]
    humming.data[:] += hum(humming, np.resize([200, -200, 0], len(SITES)))
    assert measured(humming)["continuity_index"] is None


def test_a_later_runs_faults_and_filters_change_no_earlier_window():
    first = replace(as_run(resting(300)), started=STARTED)
    later = replace(
        as_run(resting()),
        started=STARTED + timedelta(days=1),
        marked_bad=frozenset({"Fp1", "F7"}),
        lowpass_hz=15,
        highpass_hz=1.6,
    )
    alone, both = (tables(runs)["background_so_far"] for runs in ([first], [first, later]))
    assert both.row(0) == alone.row(0)
    assert both.select("beta_power_db", "alpha_delta_ratio").row(1) == (None, None)
