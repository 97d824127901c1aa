"""Users' own features, views and variants, and the cleaned epochs."""

import json
import pickle
import subprocess
import sys

import mne
import numpy as np
import polars as pl
import pytest

import evokedb
from pipelines.derivatives import write_epochs
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.orchestration.resources import Inbox
from tests.helpers import ingest, sql, write_oddball
from warehouse.layout import locate
from warehouse.operating import upkeep
from warehouse.publishing import own_views
from warehouse.publishing.publish import publish

P3 = "oddball__p3_mean_amplitude_uv"
LABELS = pl.DataFrame({"subject_id": ["a"], "as_of": ["2027-01-01"]})
PLUGIN = """
import evokedb

@evokedb.feature(meaning="Spoils its input.")
def vandal(recording):
    recording.epochs.drop(range(5), verbose="error")
    print("noise on standard output")
    return 1 / 0

@evokedb.feature(meaning="Epochs kept.")
def n_kept(recording):
    return len(recording.epochs)

@evokedb.feature(meaning="Sizes of the signal.")
def size(recording):
    return {"Seconds": recording.raw.duration, "words": "many"}
"""


@pytest.mark.slow
def test_a_plugin_called_features_py_works_from_a_script_beside_it(tmp_path):
    write_oddball(tmp_path / "bids", "a")
    (tmp_path / "features.py").write_text(PLUGIN)
    script = (
        "import evokedb, features; evokedb.ingest('bids', plugin='features.py');"
        " import features as again; again.n_kept"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    warehouse = evokedb.connect(tmp_path / "evokedb-data")
    own = warehouse.sql(
        "from feature_values where source_table = 'plugin_features' order by feature"
    )
    assert own.select("feature", "value", "null_reason").rows() == [
        ("oddball__plugin_n_kept", 50, None),
        ("oddball__plugin_seconds_size", 68, None),
        (
            "oddball__plugin_vandal",
            None,
            "ZeroDivisionError at line 8 of features.py: division by zero",
        ),
        ("oddball__plugin_words_size", None, "it returned a str, and a number is needed"),
    ]
    assert warehouse.catalog("epochs kept")["feature"].to_list() == ["oddball__plugin_n_kept"]
    assert warehouse.training_set(LABELS, features="*n_kept").frame[0, -1] == 50


@pytest.mark.slow
def test_a_plugins_text_is_fingerprinted_and_dropping_it_is_said(tmp_path):
    write_oddball(root := tmp_path / "bids", "a")
    (root / "features.py").write_text("raise SystemExit('code in an inbox must never run')")
    (plugin := tmp_path / "mine.txt").write_text(PLUGIN)
    assert [ingest(root, tmp_path / "w", plugins=[plugin]).n_computed for _ in range(2)] == [1, 0]
    plugin.write_text(PLUGIN.replace("return len(", "return 1 + len("))
    notes = ingest(root, tmp_path / "w", plugins=[plugin]).notes
    assert [note.split(" has no value")[0] for note in notes] == [
        "The plugin's vandal",
        "The plugin's words_size",
    ]
    assert (
        sql(tmp_path / "w", "select value from plugin_features where name = 'n_kept'").item() == 51
    )
    (source,) = (
        Inbox(folder=str(root), warehouse=str(tmp_path / "other"), plugins=[str(plugin)])
        .look()
        .found.sources
    )
    assert "1 + len(" in pickle.loads(pickle.dumps(source)).plugins[0].text
    assert "vandal, n_kept, size are dropped" in ingest(root, tmp_path / "w").notes[0]
    for text, message in (
        ("def f(:", "SyntaxError"),
        ("import nothing", "line 1"),
        ("x = 1", "no function"),
    ):
        plugin.write_text(text)
        with pytest.raises(evokedb.Error, match=f"mine.txt.*{message}"):
            evokedb.ingest(root, warehouse=tmp_path / "w", plugin=plugin)


@pytest.mark.slow
def test_own_views_are_published_and_can_neither_touch_files_nor_hold_anything_up(layout, tmp_path):
    ingest(write_oddball(tmp_path / "bids", "a"), layout.root)
    (secret := tmp_path / "secret.csv").write_text("a\n1\n")
    layout.views.mkdir()
    files = {
        "a_second": "\ufeffCREATE VIEW doubled AS\r\nselect 2 * n as n from mine; -- done\r\n",
        "mine": "-- My count.\n-- @n How many.\n"
        "create or replace view mine as select count(*) as n from epochs;",
        "reads": f"create view reads as from read_csv('{secret}')",
        "scans": f"create view scans as from '{secret}'",
        "writes": f"create view writes as select 1; copy epochs to '{tmp_path}/out.csv'",
        "ours": "create or replace view recording_qc as select 1",
        "unfit": "create view unfit as select condition::int from epochs",
        "typo": "create view typo as from epoch",
    }
    for name, text in files.items():
        (layout.views / f"{name}.sql").write_text(text)
    n_epochs = len(sql(layout.root, "from epochs"))
    for rebuild in (False, True):
        assert publish(layout, rebuild=rebuild)
        assert sql(layout.root, "from doubled").item() == 2 * n_epochs
        problems = own_views.problems(layout)
        assert [each.split(".sql")[0].rpartition("/")[2] for each in problems] == sorted(
            set(files) - {"mine", "a_second"}
        )
    assert "Did you mean" in problems[3]
    assert "qc_status" in sql(layout.root, "from recording_qc")
    assert not (tmp_path / "out.csv").exists()
    assert (
        sql(layout.root, "select meaning from column_catalog where table_name = 'mine'").item()
        == "How many."
    )
    assert upkeep.verify(layout) == []
    (layout.views / "mine.sql").unlink()
    publish(layout)
    assert sql(layout.root, "from duckdb_views() where view_name in ('mine', 'doubled')").is_empty()


@pytest.mark.slow
def test_a_variant_stands_beside_the_first_analysis_and_mixes_with_nothing(tmp_path):
    for who in "ab":
        write_oddball(root := tmp_path / "bids", who)
    (other := tmp_path / "other.toml").write_text(
        'name = "oddball"\nextends = "oddball"\ncleaning.highpass_hz = 2'
    )
    ingest(root, own := tmp_path / "w")
    warehouse = evokedb.connect(own)
    before = warehouse.training_set(LABELS).frame
    report = ingest(root, own, other, "gonogo", variant="hp2")
    assert report.notes == ["The paradigm gonogo went unused: no recording here is one of its own."]
    assert warehouse.training_set(LABELS).frame.equals(before)
    variant = warehouse.training_set(LABELS, variant="hp2", features="*p3_mean_amplitude_uv")
    assert variant.features == [f"variant_hp2__{P3}"]
    assert (
        warehouse.sql(
            "select n_recordings from subjects union all select n_subjects from cohort_measures"
        )[:, 0].to_list()
        == [1, 1] + [2] * 10
    )
    assert warehouse.sql("from session_changes").is_empty()
    smes = warehouse.sql(
        "select sqrt(avg(sme_uv ** 2)) from erp_measures where is_primary_site"
        " and condition = 'difference' group by variant order by variant nulls last"
    )
    compared = warehouse.sql(
        "select rms_sme_uv, first_rms_sme_uv, first_detected_share from variant_comparison"
    )
    assert compared.row(0) == pytest.approx((*smes[:, 0], 1))
    (note,) = ingest(root, own, other).notes
    assert "sub-b_ses-01_task-oddball: other settings of the paradigm oddball replace" in note


def test_cleaned_epochs_average_to_the_stored_measure_in_memory_and_on_disk(tmp_path):
    path = write_oddball(tmp_path / "bids", "a")
    analysis = pickle.loads(pickle.dumps(evokedb.analyze(path)))
    (outcome,) = write_epochs(
        scan([path], Choices()).sources, locate(tmp_path / "none"), out := tmp_path / "out"
    )
    (written,) = out.glob("sub-a/ses-01/eeg/sub-a_ses-01_task-oddball_desc-clean_epo.fif")
    assert (outcome.status, (tmp_path / "none").exists()) == ("ok", False)
    assert json.loads((out / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    for epochs in (analysis.epochs(), mne.read_epochs(written, verbose="error")):
        mean_uv = 1e6 * epochs["rare"].average(["Pz"]).crop(0.3, 0.6).data.mean()
        assert mean_uv == pytest.approx(
            analysis.features().filter(condition="rare")["mean_amplitude_uv"].item(), abs=1e-3
        )
        np.testing.assert_allclose(epochs.metadata["onset_s"], analysis.tables["epochs"]["onset_s"])
        assert (epochs.info["highpass"], epochs.info["lowpass"]) == pytest.approx((0.1, 30))
    with pytest.raises(evokedb.Error, match="another dataset"):
        list(write_epochs([], locate(tmp_path / "none"), tmp_path / "bids"))


@pytest.mark.parametrize(("words", "part"), [("mismatch", "__mmn_"), ("reaction time", "_rt_ms")])
def test_the_catalog_knows_the_words_that_people_use(cohort, words, part):
    found = evokedb.connect(cohort).catalog(words)["feature"]
    assert len(found)
    assert all(part in name for name in found)
