"""Simulated folders in I-CARE's layout. No real file of it has been tried."""

from datetime import UTC, datetime

import edfio
import numpy as np
import pytest

from dashboards.site import build_site
from features.errors import RecordingError
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.tasks import write_edf
from tests.helpers import STARTED, built_once, ingest, paradigm, process, sql, stored
from tests.vendors import write_icare, write_wfdb
from warehouse.layout import locate
from warehouse.operating import erasure
from warehouse.people import imports

RECORDING = "sub-0284_ses-01_task-rest"


def opened(header, uv_per_unit=1):
    return read_run(RunFiles(header), None, paradigm("rest", channels={"uv_per_unit": uv_per_unit}))


def with_unit(root, uv_per_unit=1):
    (root / "evokedb-manifest.csv").write_text(f"file,uv_per_unit\n**/*.hea,{uv_per_unit}\n")
    return root


def spoil(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture
def header(tmp_path):
    return write_icare(tmp_path / "in", "0284", [25]) / "0284_001_025_EEG.hea"


@pytest.mark.parametrize("version", ["2.0", "2.1"])
def test_samples_are_those_of_the_wfdb_package(tmp_path, version):
    import wfdb

    data = np.random.default_rng(0).normal(0, 30, (3, 2560))
    path = write_wfdb(
        tmp_path / "1_001_030_EEG.hea", ["T3", "Cz", "O1"], data, 256, 108007, version
    )
    samples = np.memmap(path.with_suffix(".mat"), "<i2", "r+", 24)
    samples[3 * 700] = -32768
    samples.flush()
    if version == "2.1":
        spoil(path, "(100)", "(191246)")
    run, theirs = opened(path, 0.5), wfdb.rdrecord(path.with_suffix("")).p_signal.T
    np.testing.assert_allclose(run.read([0, 1, 2], 0, 10), theirs / 2, rtol=1e-6)
    np.testing.assert_allclose(run.read([2, 0], 2.5, 99), theirs[[2, 0], 640:] / 2, rtol=1e-6)
    assert np.isnan(theirs[0, 700])
    assert [each.name for each in run.channels] == ["T7", "Cz", "O1"]
    assert (run.since_injury_s, run.started, run.spans) == (108007, None, [(0, 10)])


def test_the_ecg_is_joined_by_its_own_start_and_rate(header):
    ramp = np.arange(5000.0)[None]
    write_wfdb(header.with_name("0284_001_025_ECG.hea"), ["II"], ramp, 500, 26 * 3600 - 15)
    run = opened(header)
    assert (run.channels[-1].kind, run.channels[-1].rate_hz, run.rate_hz) == ("ecg", 500, 200)
    expected = np.clip(np.arange(10000) - 2500, 0, 4999)
    np.testing.assert_allclose(run.read([19], 0, 20)[0], expected, atol=0.1)
    assert "ecg" in {each.code for each in run.findings}


@pytest.mark.parametrize("suffix", [".hea", ".mat"])
def test_a_damaged_ecg_does_not_cost_the_eeg(header, suffix):
    header.with_name(f"0284_001_025_ECG{suffix}").write_text("?")
    run = opened(header)
    assert {each.kind for each in run.channels} == {"scalp"}
    assert "ecg" in {each.code for each in run.findings}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (" 19 200 4000", " 20 200 4000", "damaged"),
        (" 19 200 4000", " 19 0 4000", "damaged"),
        (" 19 200 4000", " 19 200 4001", "its header says"),
        ("16+24", "212", "format 16"),
        ("#Start time", "#Begun", "Start time"),
    ],
)
def test_a_header_that_cannot_be_trusted_is_refused(header, old, new, said):
    spoil(header, old, new)
    with pytest.raises(RecordingError, match=said):
        opened(header)


def test_it_is_refused_until_the_unit_is_given_and_then_scaled_by_it(tmp_path, layout):
    write_icare(root := tmp_path / "in", "0284", [4], uv_per_unit=4)
    refused = process(root, layout)[RECORDING]
    assert (refused.status, "uv_per_unit" in refused.reason) == ("failed", True)
    (own := tmp_path / "icare.toml").write_text(
        'name = "icare"\nextends = "rest"\n[channels]\nuv_per_unit = 0.25'
    )
    assert process(root, layout, own)[RECORDING].status == "ok"
    assert stored(layout, RECORDING, "background_eeg")["continuity_index"].item() < 0.1
    assert process(with_unit(root, 4), layout, own)[RECORDING].was_computed
    assert stored(layout, RECORDING, "background_eeg")["continuity_index"].item() > 0.9


@pytest.mark.parametrize(("unit", "expected_uv"), [("", 4), ("mV", 1000)])
def test_the_declared_unit_scales_an_edf_only_if_it_states_none(tmp_path, unit, expected_uv):
    signal = edfio.EdfSignal(np.linspace(0, 1, 256), 256, label="Cz", physical_dimension=unit)
    run = opened(write_edf(tmp_path / "a.edf", [signal], STARTED), 4)
    assert run.read([0], 0, 1).max() == pytest.approx(expected_uv)
    assert "declared_unit" in {each.code for each in run.findings}


def test_missing_samples_are_not_suppression(header, layout):
    samples = np.memmap(header.with_suffix(".mat"), "<i2", "r+", 24)
    samples[19 * 3000 :] = -32768
    samples.flush()
    process(with_unit(header.parents[2]), layout)
    assert stored(layout, RECORDING, "background_eeg")["continuity_index"].item() > 0.9


def test_only_the_eeg_groups_are_recordings_and_one_id_cannot_pool_two_patients(tmp_path):
    for patient in ("0284", "0286"):
        folder = write_icare(tmp_path, patient)
    (folder / "0286_002_005_EEG.hea").unlink()
    found = scan([tmp_path], Choices())
    assert [(s.subject_id, s.task, len(s.runs)) for s in found.sources] == [
        ("0284", "rest", 2),
        ("0286", "rest", 1),
    ]
    others, orphans = found.notes
    assert "0284_001_004_OTHER.hea" in others
    assert "0286_002_005_ECG.hea" in orphans
    assert scan([tmp_path], Choices(subject="x")).sources[0].problem


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def build(folder):
        root = folder / "in"
        write_icare(root, "0284", [4, 30], ROSC=12, Name="Jo Bloggs")
        write_icare(root, "0286", [11], Hospital="B", TTM="nan", Outcome="Poor", CPC=5)
        write_icare(root, "0299", [])
        assert not ingest(with_unit(root), folder / "warehouse").failed
        injury = {"subject_id": "0286", "session_id": None, "attribute": "injury_at"}
        injury |= {"value": "2026-01-01T00:00:00+00:00", "is_outcome": False}
        imports.record(locate(folder / "warehouse"), {"own.csv": [injury]}, is_automatic=False)
        ingest(root, folder / "warehouse")

    return built_once(tmp_path_factory, "icare", build)


@pytest.mark.slow
def test_recordings_are_placed_by_the_time_since_the_injury_alone(study):
    times = "recorded_at, round(hours_since_injury * 3600), available_at"
    assert sql(study, f"select {times} from recording_times order by subject_id").rows() == [
        (None, 5 * 3600 - 20, None),
        (None, 12 * 3600 - 20, datetime(2026, 1, 1, 12, tzinfo=UTC)),
    ]
    own = sql(study, "from recordings where subject_id = '0284'").row(0, named=True)
    assert (own["paradigm"], own["n_runs"], own["elapsed_s"]) == ("rest", 2, 26 * 3600 + 20)


@pytest.mark.slow
def test_the_text_files_give_attributes_and_outcomes(study):
    features = "select feature, as_imported from subject_features where is_default"
    assert dict(sql(study, f"{features} and subject_id = '0284'").rows()) == {
        f"subject__{name}": value
        for name, value in zip(
            ("site", "age", "sex", "rosc", "ohca", "shockable_rhythm", "ttm"),
            ("A", "53", "Male", "12", "True", "True", "33"),
            strict=True,
        )
    }
    assert "subject__ttm" not in sql(study, f"{features} and subject_id = '0286'")["feature"]
    assert sql(study, "select subject_id, outcome, value from outcomes order by all").rows() == [
        ("0284", "cpc", "1"), ("0284", "outcome", "Good"),
        ("0286", "cpc", "5"), ("0286", "outcome", "Poor"),
        ("0299", "cpc", "1"), ("0299", "outcome", "Good"),
    ]  # fmt: skip
    assert sql(study, "from subject_imports where value like '%Bloggs%'").is_empty()


@pytest.mark.slow
def test_the_pages_go_by_the_time_since_the_injury(study, tmp_path):
    build_site(locate(study), tmp_path)
    pages = {path.name: path.read_text() for path in tmp_path.rglob("*0284*.html")}
    assert "recorded from 5.0 h after the injury" in pages.pop(f"{RECORDING}.html")
    (person,) = pages.values()
    assert "Days since the injury" in person


@pytest.mark.slow
def test_forgetting_a_patient_leaves_no_id(header, layout):
    root = with_unit(header.parents[2])
    header.with_name("video.zip").touch()
    ingest(root, layout.root)
    erasure.forget(layout, "0284")
    ingest(root, layout.root)
    texts = [path.read_text() for path in layout.root.rglob("*.json")]
    assert not any("training/0284" in text or '"0284"' in text for text in texts)
    assert sql(layout.root, "from subject_imports").is_empty()
