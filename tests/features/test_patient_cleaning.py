"""Cleaning of the EEG that patients have. Simulated, unless a test needs data."""

import numpy as np
import pytest

from benchmarks import confounded, planting
from benchmarks.detection import mmn_kept
from features.paradigms.resolve import builtin
from pipelines.simulation.head import (
    CLINICAL_CHANNELS,
    CORE_CHANNELS,
    Response,
    add_blinks,
    topography,
)
from pipelines.simulation.tasks import Simulated, p3_session
from tests.helpers import erp_tables_of, needs_data, oddball_session, paradigm, primary, tables_of

AUTO = paradigm(cleaning={"reject_peak_to_peak_uv": "auto"})


def full_head(names=CLINICAL_CHANNELS, **settings):
    return oddball_session(names=names, n=80, **settings)


def sine(session, hz):
    return np.sin(2 * np.pi * hz * np.arange(session.data.shape[1]) / session.rate_hz)


def acts(tables, step):
    return tables["cleaning_decisions"].filter(step=step).select("target", "action").rows()


@pytest.mark.parametrize("rate_hz", [128, 500])
def test_a_cap_that_is_off_around_the_task_changes_nothing(rate_hz):
    session, rng = full_head(rate_hz=rate_hz), np.random.default_rng(0)
    off = rng.normal(0, 1, (len(session.names), 200 * rate_hz)) * 10 ** rng.uniform(3, 8, (22, 1))
    off[[session.names.index("Pz"), 0]] = [[1e8], [-3277]]
    events = [(200 + time_s, name) for time_s, name in session.events]
    tables = tables_of(
        Simulated(session.names, np.hstack([off, session.data, off]), rate_hz, events)
    )
    assert tables["epochs"]["is_accepted"].all()
    assert (acts(tables, "channel"), acts(tables, "dropout")) == ([], [("outside the task", "cut")])
    expected = primary(erp_tables_of(session))["mean_amplitude_uv"]
    assert primary(tables)["mean_amplitude_uv"] == pytest.approx(expected, abs=0.05)


def test_saturation_in_the_task_costs_the_trials_under_it_and_rings_into_none():
    session = full_head()
    recovery = 50_000 * np.exp(-np.arange(5 * 128) / 128 / 0.3)
    session.data[:, 40 * 128 : 45 * 128] += recovery
    lost = tables_of(session)["epochs"].filter(is_accepted=False)
    assert lost.select("onset_s", "reject_reason").rows() == [
        (time_s, "edge_or_gap") for time_s in (39.25, 40.5, 41.75)
    ]


def test_an_electrode_that_keeps_saturating_is_replaced_rather_than_cut_around():
    session = full_head()
    session.data[session.names.index("T7"), 300::600] = 5000
    tables = tables_of(session)
    assert acts(tables, "channel") == [("T7", "interpolated")]
    assert tables["epochs"]["is_accepted"].all()


@pytest.mark.parametrize("swing_uv", [160, 225, 500])
def test_large_slow_eeg_keeps_its_trials_except_under_a_fixed_limit(swing_uv):
    session = full_head()
    waxing = 1 + 0.2 * sine(session, 0.07)
    session.data[:] += np.outer(
        topography(session.names, "Cz", 1), swing_uv / 2 * waxing * sine(session, 1.7)
    )
    assert tables_of(session, AUTO)["epochs"]["is_accepted"].all()
    assert not erp_tables_of(session)["epochs"]["is_accepted"].any()


def test_erp_core_keeps_its_upper_limit():
    session = p3_session(np.random.default_rng(0), n_trials=40)
    session.data[session.names.index("Cz")] += 130 * sine(session, 2.3)
    settings = paradigm("core-p3", cleaning={"bad_channels": []})
    limits = tables_of(session, settings)["rejections"].filter(test="peak_to_peak")
    assert limits["threshold_uv"].item() == 200 == builtin("core-p3").cleaning.auto_limits_uv[1]


@pytest.mark.parametrize(
    ("site", "repairs", "n_kept"), [("C4", [("C4", "interpolated")], 80), ("Pz", [], 64)]
)
def test_a_channel_that_alone_costs_trials_is_repaired_or_named(site, repairs, n_kept):
    session = full_head()
    for time_s, _ in session.events[::5]:
        session.data[session.names.index(site), int(128 * time_s) + 20 :][:8] += 130
    tables = tables_of(session)
    assert (acts(tables, "channel"), tables["epochs"]["is_accepted"].sum()) == (repairs, n_kept)
    blame = tables["rejections"].select("channel", "n_alone").row(0)
    assert blame == ((None, None) if repairs else ("Pz", 16))


@pytest.mark.parametrize("has_eog", [False, True])
@pytest.mark.parametrize("kind", ["discharges", "bursts", "delta"])
@pytest.mark.slow
def test_frontal_brain_activity_is_kept_with_the_mmn_and_said(kind, has_eog):
    for seed in range(3):
        share, n_removed = mmn_kept(kind, seed, has_eog)
        assert (share > 0.9, n_removed) == (True, 0)
    session = confounded.frontal_session(kind, 0, -4, has_eog=has_eog)
    rows = erp_tables_of(session)["cleaning_decisions"]
    assert rows.filter(action="kept")["reason"].str.starts_with("may be eyes, but").sum() == 1


@pytest.mark.parametrize("names", [CLINICAL_CHANNELS, CORE_CHANNELS])
def test_large_blinks_in_most_seconds_are_removed(names):
    clean, blinking, rng = full_head(names), full_head(names), np.random.default_rng(1)
    blinks = np.zeros_like(clean.data)
    add_blinks(blinks, names, 128, rng.uniform(0.6, 1.8, 85).cumsum(), rng)
    blinking.data[:] += 5 * blinks
    tables = tables_of(blinking)
    assert tables["epochs"]["is_accepted"].all()
    assert primary(tables)["mean_amplitude_uv"] == pytest.approx(
        primary(erp_tables_of(clean))["mean_amplitude_uv"], abs=0.3
    )


@pytest.mark.parametrize("hz", [50, 60.07])
def test_mains_is_found_measured_and_costs_no_channel(hz):
    session = full_head(rate_hz=256)
    session.data[session.names.index("Pz")] += 40 * sine(session, hz)
    tables = tables_of(session)
    assert (tables["recordings"]["mains_hz"].item(), acts(tables, "channel")) == (round(hz), [])
    sizes_uv = dict(tables["channels"].select("channel", "mains_uv").rows())
    assert (sizes_uv["Pz"], sizes_uv["Cz"]) == pytest.approx((40, 0), abs=0.5)


def test_mains_leaves_gamma_power_as_it_was():
    session, rng = oddball_session(rate_hz=256), np.random.default_rng(0)
    burst = Response("Pz", 5, 375, 80).shape(1000 * np.arange(256) / 256)
    for time_s, _ in session.events:
        phases = 2 * np.pi * (40 * np.arange(256) / 256 + rng.random())
        session.data[:, round(256 * time_s) :][:, :256] += burst * np.sin(phases)

    def gamma_db(settings=None):
        tables = tables_of(session, settings)
        bands = tables["ersp_bands"].filter(site="Pz", band="gamma", stage="execution")
        return bands.filter(condition="standard")["power_db"].item(), tables["recordings"]

    quiet_db, recording = gamma_db()
    assert recording["mains_hz"].item() is None
    session.data[:] += 10 * sine(session, 50)
    assert gamma_db()[0] == pytest.approx(quiet_db, abs=0.3)
    assert gamma_db(paradigm(cleaning={"mains_hz": False}))[0] < quiet_db - 2


@needs_data
@pytest.mark.parametrize("clip", planting.TUNING + planting.HELD_OUT)
@pytest.mark.slow
def test_real_hospital_eeg_keeps_its_channels_and_most_trials(clip):
    tables = tables_of(planting.hospital_session(clip, 0, 0), AUTO)
    assert acts(tables, "channel") == []
    assert tables["epochs"]["is_accepted"].mean() > 0.8
