"""Simulated hospitals whose equipment differs, from their files to the views and the Sites tab."""

from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import signal, stats

import evokedb
from benchmarks.patterns import with_discharges
from benchmarks.planting import recorded
from benchmarks.sites import lowpass_found, lowpassed
from dashboards.source import open_source
from pipelines.discovery.manifest import MANIFEST_NAME
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import edf_signals, write_edf
from tests.helpers import DATA, STARTED, built_once, ingest, needs_data, sql, write_oddball
from warehouse.layout import locate

PEOPLE = {"north": 4, "south": 5, "west": 3}
GAMMA = "rest__background_gamma_power_db"


@pytest.fixture(scope="module")
def hospitals(tmp_path_factory):
    """South has a 30 Hz filter. Each site's first patient has two sessions."""

    def build(folder):
        rng, lines = np.random.default_rng(0), ["file,subject_id,session_id,paradigm,site"]
        (inbox := folder / "inbox").mkdir()
        for site, n_people in PEOPLE.items():
            for session, person in enumerate([0, *range(n_people)]):
                eeg = rest_session(rng, 20)
                eeg = replace(eeg, data=eeg.data * rng.uniform(0.8, 1.25))
                eeg = lowpassed(eeg, 30) if site == "south" else eeg
                started = STARTED + timedelta(days=session)
                write_edf(inbox / f"{site}{session}.edf", edf_signals(eeg), started)
                lines.append(f"{site}{session}.edf,{site}{person},{session},rest,{site}")
        (inbox / MANIFEST_NAME).write_text("\n".join(lines))
        assert not ingest(inbox, folder / "warehouse").failed

    return built_once(tmp_path_factory, "hospitals", build)


@pytest.mark.slow
def test_a_planted_filter_shows_in_the_share_of_variance_between_sites(hospitals):
    effects = sql(hospitals, "from site_effects").rows_by_key("feature", named=True, unique=True)
    stored = sql(hospitals, "from background_eeg join subjects using (subject_id)")
    for measure in ("gamma_power_db", "spectral_edge_hz", "delta_power_db"):
        people = stored.group_by("site", "subject_id").agg(pl.col(measure).mean())
        groups = [own[measure].to_numpy() for own in people.partition_by("site")]
        f, p = stats.f_oneway(*groups)
        typical_n = (12 - sum(n * n for n in PEOPLE.values()) / 12) / 2
        row = effects[f"rest__background_{measure}"]
        assert (row["n_subjects"], row["n_sites"]) == (12, 3)
        assert row["variance_share"] == pytest.approx(max((f - 1) / (f - 1 + typical_n), 0))
        assert row["p_value"] == pytest.approx(p, rel=2e-3)
    assert effects[GAMMA]["variance_share"] > 0.9
    assert effects["rest__background_delta_power_db"]["variance_share"] < 0.2


@pytest.mark.slow
def test_the_sites_tab_shows_the_filter_and_no_status_changes(hospitals):
    with open_source(locate(hospitals)) as source:
        quality, spectra, effects = (
            source.rows(f"sites/site_{name}") for name in ("quality", "spectra", "effects")
        )
    names = ("Site", "People", "Recordings", "Low-passed", "Warned")
    assert [tuple(row[name] for name in names) for row in quality] == [
        ("north", 4, 5, 0, 0),
        ("south", 5, 6, 6, 0),
        ("west", 3, 4, 0, 0),
    ]
    levels = {(row["label"], row["x"]): row["value"] for row in spectra}
    drops_db = [levels["north", hz] - levels["south", hz] for hz in (5, 30)]
    assert drops_db == pytest.approx([0, 6], abs=2)
    assert GAMMA in [row["Feature"] for row in effects]


@pytest.mark.parametrize("cutoff_hz", [15, 20, 30, 35])
def test_a_lowpass_is_a_finding_unless_the_file_states_it(cutoff_hz):
    eeg = lowpassed(rest_session(np.random.default_rng(0), 20, rate_hz=256), cutoff_hz)
    assert lowpass_found(eeg) is True
    assert lowpass_found(eeg, lowpass_hz=cutoff_hz) is False


@pytest.mark.parametrize(
    "state", [{"slow_uv": 150}, {"suppressed": (0.9, 0.9)}, {"suppressed": (1, 1)}]
)
def test_slow_or_suppressed_eeg_is_not_taken_for_a_filter(state):
    assert lowpass_found(rest_session(np.random.default_rng(0), 30, **state)) is False


def test_spikes_and_a_sedatives_beta_are_not_taken_for_a_filter():
    rng = np.random.default_rng(0)
    eeg, band = rest_session(rng, 30, rate_hz=200), signal.butter(2, (18, 30), "band", fs=200)
    beta = signal.lfilter(*band, rng.normal(size=eeg.data.shape))
    assert lowpass_found(replace(eeg, data=eeg.data + 10 * beta / beta.std())) is False
    assert lowpass_found(with_discharges("spike", 2.5, 300)) is False


@needs_data
@pytest.mark.slow
def test_real_patients_are_not_taken_for_a_filter():
    paths = sorted((DATA / "hospital-eeg").glob("*.edf"))
    found = [lowpass_found(recorded(f"hospital-eeg/{path.name}")) for path in paths]
    assert (found.count(False), found.count(True)) == (11, 0)


@pytest.mark.slow
def test_a_site_at_250_hz_has_norms_and_is_told_how_to_join_the_cohort(tmp_path):
    root, warehouse = tmp_path / "bids", tmp_path / "warehouse"
    for subject in ("c1", "c2", "c3", "p"):
        write_oddball(root, subject, rate_hz=250 if subject == "p" else 256)
    controls = "".join(f"sub-c{n}\tcontrol\n" for n in (1, 2, 3))
    (root / "participants.tsv").write_text(f"participant_id\tgroup\n{controls}")
    assert "resample_hz = 250" in " ".join(ingest(root, warehouse).notes)
    feature = "oddball__p3_local_z_score"
    z_score = sql(warehouse, f"select {feature} from feature_matrix where subject_id = 'p'").item()
    labels = pl.DataFrame({"subject_id": ["p"], "as_of": [STARTED.replace(month=2, tzinfo=UTC)]})
    table = evokedb.connect(warehouse).training_set(labels, features=[feature])
    assert z_score is not None
    assert table.frame[feature].item() == pytest.approx(z_score)

    advised = tmp_path / "slower.toml"
    advised.write_text('name = "oddball"\nextends = "oddball"\n[cleaning]\nresample_hz = 250\n')
    assert not ingest(root, warehouse, str(advised)).failed
    sizes = "select distinct n_subjects from grand_averages where subject_group = 'everyone'"
    assert sql(warehouse, sizes).item() == 4
