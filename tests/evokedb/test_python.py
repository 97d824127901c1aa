import subprocess
import sys
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import evokedb

FIRST = "sub-000_ses-01_task-oddball"


def test_querying_is_light_and_works_beside_a_users_own_modules(cohort, tmp_path):
    (tmp_path / "features.py").write_text("raise SystemExit('the wrong features')")
    (tmp_path / "pipelines").mkdir()
    (tmp_path / "pipelines/__init__.py").touch()
    script = f"""
import sys, evokedb, polars as pl
warehouse = evokedb.connect({str(cohort)!r})
warehouse.features("*p3*"), warehouse.catalog(), warehouse.waveforms({FIRST!r})
warehouse.training_set(pl.DataFrame({{"subject_id": ["000"], "as_of": ["2027-01-01"]}}))
print(sorted({{"mne", "dagster", "scipy", "altair"}} & set(sys.modules)))
try:
    evokedb.dagster_definitions(".")
except evokedb.Error as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.startswith("[]\n"), done.stderr
    assert "features.py hides" in done.stdout


def test_a_users_own_warehouse_package_is_named(tmp_path):
    (tmp_path / "warehouse.py").touch()
    script = "import evokedb\ntry: evokedb.connect()\nexcept evokedb.Error as error: print(error)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"warehouse.py hides" in done.stdout


def test_the_matrix_and_the_long_table_hold_the_same_values(cohort):
    warehouse = evokedb.connect(cohort)
    wide = {(row["subject_id"], row["session_id"]): row for row in warehouse.features().to_dicts()}
    long = warehouse.sql("from feature_values").to_dicts()
    for row in long:
        assert wide[row["subject_id"], row["session_id"]][row["feature"]] == (
            row["text_value"] or row["value"]
        )
    assert wide["002", "01"]["core_p3__p3_mean_amplitude_uv"] is None
    assert wide["007", "01"]["core_p3__qc_status"] == "fail"
    catalog = warehouse.catalog()
    assert set(catalog["feature"]) == {
        "subject__age",
        "subject__group",
        *(r["feature"] for r in long),
    }
    assert catalog["meaning"].is_not_null().all()
    assert warehouse.catalog("bedside n1 area sme").select("unit", "coverage").rows() == [("ms", 1)]


def test_a_clean_recording_of_no_response_passes(cohort):
    row = evokedb.connect(cohort).features("oddball__*", subjects="006").row(0, named=True)
    assert (row["oddball__p3_verdict"], row["oddball__qc_status"]) == ("not_detected", "pass")


def test_the_bedside_views_give_the_checklist(cohort):
    warehouse = evokedb.connect(cohort)
    checklist = warehouse.sql("from bedside_qc").row(0, named=True)
    assert (
        checklist["is_aligned_within_50_ms"]
        is checklist["has_all_rare_tones"]
        is checklist["is_baseline_flat"]
        is True
    )
    assert (
        warehouse.sql("select sum(n_rare_epochs) from bedside_blocks").item()
        == checklist["n_logged_rare"]
    )
    assert warehouse.sql(
        "select meets_latency and meets_topography from bedside_expectations"
    ).item()


@pytest.mark.parametrize(
    "statement",
    [
        "create table t (a int)",
        "copy (select 1) to 'x.csv'",
        "select 1; select 2",
        "explain analyze copy (select 1) to 'x.csv'",
    ],
)
def test_sql_only_reads(cohort, statement):
    with pytest.raises(evokedb.Error, match="read-only"):
        evokedb.connect(cohort).sql(statement)


def test_parameters_stay_text_and_mistakes_get_hints(cohort):
    warehouse = evokedb.connect(cohort)
    assert (
        warehouse.arrow("from recordings where subject_id = $who", {"who": "' or 1=1 --"}).num_rows
        == 0
    )
    assert len(warehouse.sql("pivot detections on verdict using count(*) group by paradigm")) == 4
    assert warehouse.sql("select interval 36 hours").item() == timedelta(hours=36)
    for statement, hint in (
        ("from erp_mesures", "erp_measures"),
        ("select sme_u from erp_measures", "sme_uv"),
    ):
        with pytest.raises(evokedb.Error, match=hint):
            warehouse.sql(statement)


def test_an_average_comes_back_as_mnes_evoked(cohort):
    warehouse = evokedb.connect(cohort)
    evoked = warehouse.evoked(FIRST, "rare")
    expected = warehouse.sql(
        "from erp_measures where recording_id = ? and condition = 'rare' and site = 'Pz'", [FIRST]
    )
    assert evoked.nave == 13
    assert 1e6 * evoked.crop(38 / 128, 77 / 128).get_data("Pz").mean() == pytest.approx(
        expected["mean_amplitude_uv"].item(), abs=1e-3
    )


def test_the_cluster_test_finds_the_planted_window(cohort):
    largest = evokedb.connect(cohort).time_window("P3", paradigm="oddball").row(0, named=True)
    assert largest["start_ms"] < 450 < largest["end_ms"]
    assert (largest["erp_core_start_ms"], largest["erp_core_end_ms"]) == (253.91, 664.06)
    with pytest.raises(evokedb.Error, match="expected one"):
        evokedb.connect(cohort).time_window("P3")


def test_one_recording_needs_no_warehouse_and_gives_the_same_numbers(cohort, tmp_path):
    ward = cohort.parent / "files/icu"
    analysis = evokedb.analyze(
        ward / "edf/CON1_20250814.EDF", next(ward.glob("*.csv")), audio_channel="dc7"
    )
    stored = evokedb.connect(cohort).sql(
        "from erp_measures where subject_id = 'CON1' and component = 'P3' and is_primary_site"
    )
    np.testing.assert_array_equal(
        analysis.features("P3")["peak_latency_sme_ms"], stored["peak_latency_sme_ms"]
    )
    assert (
        analysis.features("P3").filter(pl.col("condition") == "difference")["verdict"].item()
        == "detected"
    )
    analysis.plot().save(tmp_path / "erp.png")
    assert (tmp_path / "erp.png").read_bytes().startswith(b"\x89PNG")
