import errno
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

import evokedb
from dashboards.site import build_site
from tests.helpers import ROOT, snapshot, sql
from warehouse.connection import attach, reading
from warehouse.errors import WarehouseError
from warehouse.layout import locate
from warehouse.operating import health, ledger, pins, upkeep
from warehouse.publishing.models import models
from warehouse.publishing.publish import publish
from warehouse.schema import TABLES
from warehouse.storage import arrow, store

DRAFT = store.Commit("sub-new_ses-01_task-t", "new", "01", "t", "p", "first")
EPOCHS = {"epochs": [{"epoch_set": "main", "trial": 1, "onset_s": float("nan")}]}
FIRST = "sub-000_ses-01_task-oddball"


def test_ids_are_safe_and_distinct():
    ids = [
        store.recording_id(subject, "01", "t")
        for subject in ("007", "../x", "./x", "a_ses-1", "</script>", "é", "è")
    ]
    assert ids[0] == "sub-007_ses-01_task-t"
    assert len(set(ids)) == len(ids)
    assert all(
        name.isascii() and name.count("_") == 2 and not set(name) & set("/<>") for name in ids
    )


def test_concurrent_commits_of_one_result_make_one_version(layout):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: store.commit(layout, DRAFT, EPOCHS), range(8)))
    assert store.versions(layout) == {DRAFT.recording_id: [1]}


def test_a_full_disk_leaves_the_earlier_state_and_no_debris(own_cohort, monkeypatch):
    layout, before = locate(own_cohort), (own_cohort / "warehouse.duckdb").read_bytes()

    def full(*arguments):
        Path(arguments[-1] if isinstance(arguments[-1], Path) else arguments[0]).write_bytes(
            b"half"
        )
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(store, "write_durably", full)
        with pytest.raises(OSError, match="No space"):
            store.commit(layout, DRAFT, EPOCHS)
    assert store.latest(layout, DRAFT.recording_id) is None
    store.commit(layout, DRAFT, EPOCHS)
    with monkeypatch.context() as patched:
        patched.setattr(shutil, "copyfile", full)
        with pytest.raises(WarehouseError, match="earlier database is intact"):
            publish(layout)
    assert layout.database.read_bytes() == before
    assert not layout.state("staging").exists()
    assert not layout.state("publishing").exists()


@pytest.mark.slow
def test_publishing_reads_only_what_is_new_and_never_disturbs_a_reader(own_cohort, monkeypatch):
    layout, opened = locate(own_cohort), []
    assert not publish(layout)
    store.commit(layout, DRAFT, EPOCHS)
    store.commit(layout, replace(DRAFT, recording_id=FIRST, subject_id="000"), EPOCHS)
    with reading(layout) as reader, monkeypatch.context() as patched:
        patched.setattr(
            "warehouse.publishing.database.read_parquet",
            lambda paths, c: opened.extend(paths) or arrow.read_parquet(paths, c),
        )
        assert publish(layout)
        assert reader.execute(
            "select count(*) from epochs where recording_id = ?", [FIRST]
        ).fetchone() == (50,)
    assert len(opened) == 4
    assert sql(own_cohort, "select onset_s from epochs where recording_id = ?", [FIRST]).rows() == [
        (None,)
    ]
    features = "from feature_values order by all"
    updated = snapshot(own_cohort), sql(own_cohort, features).rows()
    layout.database.write_bytes(b"damaged")
    assert publish(layout)
    assert (snapshot(own_cohort), sql(own_cohort, features).rows()) == updated


@pytest.mark.parametrize("does_fail", [False, True])
def test_a_database_that_is_replaced_while_it_is_opened_is_opened_again(
    layout, tmp_path, monkeypatch, does_fail
):
    newer = tmp_path / "newer.duckdb"
    for path in (layout.database, newer):
        with duckdb.connect(path) as connection:
            connection.execute("create table t as select ? as name", [path.name])

    def overtaken(connection, path):
        attach(connection, path)
        if newer.exists():
            newer.replace(path)
            if does_fail:
                raise duckdb.IOException("Could not read enough bytes")

    monkeypatch.setattr("warehouse.connection.attach", overtaken)
    with reading(layout) as connection:
        assert connection.execute("from t").fetchall() == [("newer.duckdb",)]


def test_the_parquet_is_hive_partitioned_and_readable_without_us(cohort):
    pattern = f"{cohort}/parquet/*/*/epochs.parquet"
    count = duckdb.sql(
        "select count(*) from read_parquet(?, hive_partitioning = true) where version = 1",
        params=[pattern],
    )
    assert count.fetchall()[0][0] == sql(cohort, "select count(*) from epochs").item()


def test_every_key_is_unique_and_no_number_is_nan(cohort):
    with reading(locate(cohort)) as connection:
        for table in TABLES.values():
            keys = ", ".join(["recording_id", *table.key])
            repeated = f"select {keys} from {table.name} group by all having count(*) > 1"
            assert connection.execute(repeated).fetchall() == []
            for column in (column.name for column in table.columns if column.type == "double"):
                broken = f"from {table.name} where not isfinite({column})"
                assert connection.execute(broken).fetchall() == []


def test_every_column_has_a_comment(cohort):
    assert sql(
        cohort,
        "from duckdb_columns() where database_name = 'warehouse' and not internal"
        " and coalesce(comment, '') = ''",
    ).is_empty()


IN_PYTHON = """
import duckdb, sys
assert duckdb.__version__ == sys.argv[1]
db = duckdb.connect(sys.argv[2], read_only=True)
for name in sys.argv[3:]:
    print(db.sql(f"select count(*), max(columns(*)::varchar) from {name}").fetchone()[0])
"""
IN_R = """
given <- commandArgs(TRUE)
db <- DBI::dbConnect(duckdb::duckdb(), given[1], read_only = TRUE)
invisible(DBI::dbExecute(db, "set autoinstall_known_extensions = false"))
for (name in given[-1]) cat(nrow(DBI::dbGetQuery(db, paste("select * from", name))), fill = TRUE)
"""


@pytest.mark.parametrize(
    "client",
    [
        [".venv/duckdb-1.4.4/bin/python", "-c", IN_PYTHON, "1.4.4"],
        [".venv/duckdb-1.5.1/bin/python", "-c", IN_PYTHON, "1.5.1"],
        [".r/bin/Rscript", "-e", ";".join(IN_R.strip().splitlines())],
    ],
    ids=["1.4", "1.5", "R"],
)
@pytest.mark.slow
def test_the_file_alone_opens_in_older_clients_after_a_move(cohort, tmp_path, client):
    if not (ROOT / client[0]).exists():
        pytest.skip(f"{client[0]} is absent; .ci/run installs it")
    names = [model.name for model in models() if model.kind != "macro"]
    names += [*TABLES, "feature_matrix"]
    moved = shutil.copy(cohort / "warehouse.duckdb", tmp_path / "renamed.duckdb")
    command = [ROOT / client[0], *client[1:], moved, *names]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = [sql(cohort, f"select count(*) from {name}").item() for name in names]
    assert list(map(float, done.stdout.split())) == counts


def test_verify_finds_a_changed_file_and_a_changed_database(own_cohort):
    layout = locate(own_cohort)
    assert upkeep.verify(layout) == []
    with duckdb.connect(layout.database) as connection:
        connection.execute("update erp_measures set sme_uv = 0 where rowid = 3")
    assert ["erp_measures" in problem for problem in upkeep.verify(layout)] == [True]
    (path := store.folder(layout, FIRST, 1) / "epochs.parquet").write_bytes(b"x")
    assert [str(path) in problem for problem in upkeep.verify(layout)] == [True]


def test_pruning_keeps_the_current_and_the_pinned_versions(layout):
    for number, status in enumerate(["ok", "ok", "ok", "ok", "failed"]):
        store.commit(layout, replace(DRAFT, fingerprint=str(number), status=status))
    pins.pin(layout, {DRAFT.recording_id: 2})
    assert upkeep.prune(layout, keep=1) == 2
    assert sql(
        layout.root, "select version, is_current from recording_versions order by all"
    ).rows() == [(2, False), (4, True), (5, False)]


def test_a_deleted_version_that_is_made_anew_is_published(layout):
    for fingerprint in ("first", "second"):
        shutil.rmtree(layout.parquet, ignore_errors=True)
        store.commit(layout, replace(DRAFT, fingerprint=fingerprint))
        publish(layout)
    assert sql(layout.root, "select version, fingerprint from recordings").rows() == [(1, "second")]


def test_a_newer_format_is_refused(layout):
    layout.marker.write_text('{"format_version": 2}')
    with pytest.raises(WarehouseError, match=r"format 2.*Upgrade"):
        locate(layout.root)


def test_a_format_1_warehouse_keeps_opening(tmp_path):
    """The archive holds two simulated recordings as format 1 wrote them. Never regenerate it."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.tar.xz"), tmp_path, filter="data")
    layout = locate(tmp_path)
    publish(layout)
    assert upkeep.verify(layout) == []
    for path in layout.parquet.glob("*/version=1/*.parquet"):
        written = duckdb.read_parquet(str(path), hive_partitioning=False).pl()
        published = sql(
            tmp_path, f"from {path.stem} where recording_id = ?", [written["recording_id"][0]]
        )
        assert published.select(written.columns).rows() == written.rows()
    assert sql(tmp_path, "select numeric_value from outcomes").item() == 2


@pytest.mark.slow
def test_a_database_and_a_training_set_of_format_1_work_without_a_command_first(tmp_path):
    """The release of format 1 saved this manifest from the archive. Never regenerate it."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.tar.xz"), tmp_path, filter="data")
    publish(locate(tmp_path))
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        connection.execute("drop table discrimination; update publication set schema_id = 'old'")
    warehouse = evokedb.connect(tmp_path)
    assert warehouse.sql("from discrimination").is_empty()
    assert build_site(locate(tmp_path)).n_drawn > 3
    made = warehouse.training_set(Path(__file__).with_name("format-1.manifest.json"))
    assert made.frame["oddball__p3_mean_amplitude_uv"].is_not_null().any()


@pytest.mark.slow
def test_a_warehouse_of_cfeb230_keeps_its_findings_its_troubles_and_its_set(tmp_path):
    """That release wrote the archive, from simulated recordings. Never regenerate it."""
    shutil.unpack_archive(Path(__file__).with_name("cfeb230.tar.xz"), tmp_path, filter="data")
    publish(layout := locate(tmp_path))
    assert upkeep.verify(layout) == []
    found = sql(
        tmp_path, "select recording_id, component, severity, code from findings order by all"
    )
    assert list(map(list, found.rows())) == json.loads((tmp_path / "findings.json").read_text())
    about = dict(sql(tmp_path, "select code, about from findings").rows())
    assert (about["missing_site"], about["doubtful_eyes"]) == ("Pz", "IC1")
    kinds = sql(tmp_path, "select distinct task, kind from recordings order by all")
    assert kinds.rows() == [("oddball", "erp"), ("rest", "background")]
    assert "override" in sql(tmp_path, "from cleaning_decisions where step = 'threshold'")["basis"]
    assert [each["is_dismissed"] for each in health.report(layout, 24)["failed"]] == [True]
    assert [(t.severity, t.subject_id) for t in ledger.written(layout)] == [("wait", "late")]
    made = evokedb.connect(tmp_path).training_set(tmp_path / "set.csv.manifest.json")
    assert made.frame["rest__background_usable_s"].to_list() == [298, 396, None]
    assert any("rest__qc_status" in note and "a leak" in note for note in made.notes)
    report = evokedb.connect(tmp_path).report(tmp_path / "set.csv.manifest.json", tmp_path / "out")
    methods = report.with_name("methods.txt").read_text()
    # That release measured continuity, and no patterns.
    assert ("Continuity is the share" in methods, "discharges" in methods) == (True, False)
