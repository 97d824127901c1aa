from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np
import polars as pl
import pytest

import evokedb
from dashboards.site import build_site
from features.background.montage import NAMES, PAIRS
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.simulation import bedside
from pipelines.simulation.monitoring import SITES, rest_session
from pipelines.simulation.tasks import edf_signals, write_bids, write_edf
from tests.helpers import STARTED, built_once, ingest, process, sql, write_oddball
from warehouse.layout import locate


def resting(seed, seconds=30, **options):
    return rest_session(np.random.default_rng(seed), seconds, **options)


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Three controls, a patient who is slowed at a second visit, a monitored one and a dead cap."""

    def build(folder):
        root = folder / "bids"
        for seed, who in enumerate(("c1", "c2", "c3", "slow")):
            write_bids(root, who, "01", "rest", resting(seed), STARTED)
        write_bids(root, "slow", "02", "rest", resting(5, slow_uv=40), STARTED + timedelta(days=2))
        write_bids(root, "icu", "01", "rest", resting(6, 900, suppressed=(1, 0)), STARTED)
        dead = resting(7)
        dead.data[:, 256:] = 0
        write_bids(root, "off", "01", "rest", dead, STARTED)
        for events in root.rglob("*_events.tsv"):
            events.unlink()
        controls = "".join(f"sub-c{n}\tcontrol\n" for n in (1, 2, 3))
        (root / "participants.tsv").write_text(f"participant_id\tgroup\n{controls}")
        assert not ingest(root, folder / "warehouse").failed

    return built_once(tmp_path_factory, "ward", build)


@pytest.mark.slow
def test_rest_has_no_erp_rows_and_nothing_complains_of_that(ward, tmp_path):
    for table in ("epochs", "components", "detections", "discrimination", "gfp_recovery"):
        assert sql(ward, f"from {table}").is_empty()
    found = sql(ward, "select subject_id, qc_status, reasons from recording_qc where reasons <> ''")
    assert [row[:2] for row in found.rows()] == [("off", "fail")]
    assert "flat" in found["reasons"][0]
    site = build_site(locate(ward), tmp_path).index.parent
    page = (site / "recordings/sub-icu_ses-01_task-rest.html").read_text()
    assert all(f'id="{name}"' in page for name in ("spectrogram", "trends"))
    assert "trials" not in page.partition('id="missing"')[2].partition("</details>")[0]
    assert "Not shown" not in (site / "paradigms/rest.html").read_text()


def test_the_background_has_sources_norms_and_changes(ward):
    (row,) = evokedb.connect(ward).catalog("background_continuity_index").to_dicts()
    assert (row["feature"], "Ruijter" in row["source"]) == (
        "rest__background_continuity_index",
        True,
    )
    delta = dict(
        sql(ward, "select subject_id || session_id, delta_power_db from background_eeg").rows()
    )
    controls = [delta[f"c{n}01"] for n in (1, 2, 3)]
    where = "where subject_id = 'slow' and session_id = '02' and measure = 'delta_power_db'"
    assert sql(ward, f"select z_score from local_normative_scores {where}").item() == pytest.approx(
        (delta["slow02"] - np.mean(controls)) / np.std(controls, ddof=1)
    )
    assert sql(ward, f"select change, days_between from session_changes {where}").row(0) == (
        pytest.approx(delta["slow02"] - delta["slow01"]),
        2,
    )


def test_a_training_set_knows_only_the_monitoring_so_far(ward):
    times = [STARTED.replace(tzinfo=UTC) + timedelta(seconds=s) for s in (299, 300, 899, 900)]
    made = evokedb.connect(ward).training_set(
        pl.DataFrame({"subject_id": "icu", "as_of": times}),
        features=["*continuity_index", "*qc_status"],
    )
    trends = sql(ward, "from background_trends where subject_id = 'icu' order by start_s")
    each = trends["continuity_index"].to_numpy()
    assert made.frame["rest__background_continuity_index"].to_list() == [
        None,
        *(pytest.approx(each[:n].mean()) for n in (1, 2, 3)),
    ]
    assert made.frame["rest__latest_continuity_index"].to_list() == [None, *each]
    assert made.frame["rest__qc_status"].to_list() == [None, "pass", "pass", "pass"]


def test_rest_claims_its_spellings_and_any_file_when_it_is_asked_for(tmp_path):
    for task in ("RestingState", "eyesclosed", "sleep"):
        write_bids(tmp_path, "a", "01", task, resting(0, 2), STARTED).with_name(
            f"sub-a_ses-01_task-{task}_events.tsv"
        ).unlink()
    write_oddball(tmp_path, "a", n=2)

    def claimed(*paradigms):
        sources = scan([tmp_path], load_choices(paradigms)).sources
        return {each.task for each in sources if each.paradigm.name == "rest" and not each.awaits}

    assert claimed() == {"restingstate", "eyesclosed"}
    # The oddball's own results must not be replaced.
    assert claimed("rest") == {"restingstate", "eyesclosed", "sleep", "oddballrest"}


def test_a_bipolar_export_in_millivolts_is_taken_at_rest_and_points_there_otherwise(tmp_path):
    eeg = resting(0)
    pairs = np.array([eeg.data[SITES.index(a)] - eeg.data[SITES.index(b)] for a, b in PAIRS])
    signals = edf_signals(
        replace(eeg, names=[f"EEG {name.upper()}" for name in NAMES], data=pairs / 1000)
    )
    for signal in signals:
        signal.physical_dimension = "mV"
    paths = [
        write_edf(tmp_path / f"{n}.edf", own, STARTED)
        for n, own in enumerate((edf_signals(eeg), signals))
    ]
    referential, bipolar = (
        evokedb.analyze(path, paradigm="rest").tables["background_eeg"].select("^.*_db$").row(0)
        for path in paths
    )
    assert bipolar == pytest.approx(referential, abs=0.01)
    with pytest.raises(evokedb.Error, match=r"bipolar.*--paradigm rest"):
        evokedb.analyze(paths[1], paradigm="oddball")


def test_a_bedside_edf_that_cannot_be_aligned_says_how_to_get_its_background(tmp_path, layout):
    setup = bedside.Setup(amplitude_uv=0, n_blocks=1)
    bedside.write_patient(tmp_path / "in", "CON1", setup, np.random.default_rng(0))
    (outcome,) = process(tmp_path / "in", layout).values()
    assert (outcome.status, "--paradigm rest" in outcome.reason) == ("failed", True)
    assert [each.status for each in process(tmp_path / "in", layout, "rest").values()] == ["ok"]
