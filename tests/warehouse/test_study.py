"""Training sets that follow simulated patients through time."""

import json
import os
import random
import re
import shutil
from datetime import UTC, timedelta

import numpy as np
import polars as pl
import pytest

import evokedb
from pipelines.reading.edf_header import read_header
from tests.helpers import STARTED, built_once, ingest, process, sql, write_monitoring, write_oddball
from warehouse.layout import locate
from warehouse.people import imports
from warehouse.people.tables import Asked, read_facts
from warehouse.publishing.publish import publish
from warehouse.reporting.tables import table_one

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study")]

PEOPLE = [f"p{n}" for n in range(8)]
INJURY = STARTED - timedelta(hours=1)
# Seconds from the first file's start: one follows at once, off the grid, and one after a gap.
FILES = ((0, 420), (420, 330), (1300, 320))
RUNS_S = (200, 1000)
PLUGIN = """
import evokedb

@evokedb.feature(meaning="Samples.")
def n_samples(recording):
    return recording.raw.n_times
"""


def at(seconds):
    return STARTED + timedelta(seconds=seconds)


def rows(moments_s):
    times = [at(each).replace(tzinfo=UTC) for each in moments_s.values()]
    return pl.DataFrame({"subject_id": list(moments_s), "as_of": times})


def load(files, warehouse, until_s):
    """Ingest a study, with each person's chart up to their time."""
    options = {"timezone": "UTC", "plugins": [files.parent / "plugin.py"]}
    layout = locate(warehouse)
    ingest(files / "bids", warehouse, **options)
    for folder in (files / "icu").iterdir():
        process(folder, layout, "rest", subject=folder.name, **options)
    people = [
        f"{w},{INJURY},{60 + n},{'NS'[n % 2]},{1 + 4 * (n < 4)}" for n, w in enumerate(PEOPLE)
    ]
    chart = [
        f"{who},{at(seconds)},{dose}"
        for who in PEOPLE
        for seconds, dose in ((100, 200), (900, 50), (2500, "off"))
        if seconds <= until_s.get(who, 9999)
    ]
    for name, lines in {
        "people": [
            "subject_id,injury_at,age,site,cpc",
            *people,
            "late,,70,N,2",
            "open,2026-01-01,50,N,",
        ],
        "chart": ["subject_id,observed_at,propofol", *chart],
    }.items():
        (path := files / f"{name}.csv").write_text("\n".join(lines))
        facts = read_facts(path, Asked(timezone="UTC")).rows
        imports.record(layout, {name: facts}, is_automatic=False)
    publish(layout)
    return evokedb.connect(warehouse)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def build(folder):
        (folder / "plugin.py").write_text(PLUGIN)
        for n, who in enumerate(PEOPLE):
            # For some, monitoring stops early, as it does when care is withdrawn.
            for part, (start_s, seconds) in enumerate(FILES[: 2 + (n % 3 > 0)]):
                path = folder / "files/icu" / who / f"h{part}.edf"
                write_monitoring(path, at(start_s), seconds, is_suppressed=n < 4 and part > 0)
            if n % 2:  # the last file is flat, which QC warns of
                content, first = bytearray(path.read_bytes()), read_header(path).header_bytes
                content[first:] = bytes(len(content) - first)
                path.write_bytes(content)
        for who in PEOPLE[:4]:
            for run, start_s in enumerate(RUNS_S if who == "p0" else RUNS_S[:1], 1):
                edf = write_oddball(folder / "staged", f"{who}r{run}", started=at(start_s), n=30)
                for end in ("eeg.edf", "events.tsv"):
                    own = (
                        folder / f"files/bids/sub-{who}/eeg/sub-{who}_task-oddball_run-{run}_{end}"
                    )
                    own.parent.mkdir(parents=True, exist_ok=True)
                    edf.with_name(edf.name.replace("eeg.edf", end)).rename(own)
        load(folder / "files", folder / "warehouse", {})

    return built_once(tmp_path_factory, "monitored", build)


def cut_off(files, who, until_s):
    """Leave only what existed then, even within a file of monitoring."""
    for path in [*files.glob(f"icu/{who}/*.edf"), *files.glob(f"bids/sub-{who}/eeg/*.edf")]:
        header, content = read_header(path), path.read_bytes()
        n_records = int((until_s - (header.started - STARTED).total_seconds()) / header.record_s)
        if n_records < (header.n_records if "oddball" in path.name else 1):
            for each in path.parent.glob(path.name.replace("eeg.edf", "*")):
                each.unlink()
        elif n_records < header.n_records:
            size = (len(content) - header.header_bytes) // header.n_records * n_records
            count = f"{n_records:<8}".encode()
            path.write_bytes(content[:236] + count + content[244 : header.header_bytes + size])


@pytest.mark.parametrize("seed", range(int(os.environ.get("EVOKEDB_STUDY_SEEDS", 1))))
def test_a_row_is_the_same_without_all_that_came_after_its_time(study, tmp_path, seed):
    rng = random.Random(seed)
    # One time falls in the pause between two runs, one after a flat file, and the rest anywhere.
    moments_s = [
        rng.uniform(300, 990),
        rng.uniform(1930, 2600),
        *(250 * n + rng.uniform(0, 250) for n in rng.sample(range(8), 6)),
    ]
    until_s = dict(zip(PEOPLE, moments_s, strict=True))
    shutil.copy(study.parent / "plugin.py", tmp_path)
    files = shutil.copytree(study.parent / "files", tmp_path / "files")
    for who in PEOPLE:
        cut_off(files, who, until_s[who])
    then, now = load(files, tmp_path / "then", until_s), evokedb.connect(study)
    for options in ({"window_hours": 0.2}, {"qc": "pass", "max_age_days": 0.005}):
        whole, early = (each.training_set(rows(until_s), **options).frame for each in (now, then))
        for column in whole.iter_columns():
            expected = early.get_column(column.name, default=pl.Series([None] * len(early)))
            assert column.to_list() == expected.to_list(), column.name
        assert set(early.columns) <= set(whole.columns)
    whole = now.training_set(rows(until_s), window_hours=0.2).frame
    assert whole["oddball__p3_rare_n_accepted"][0] == 8
    for name in ("qc_status", "recent_continuity_index", "plugin_n_samples"):
        assert whole[f"rest__{name}"].drop_nulls().n_unique() > 1


def test_recent_measures_pool_the_last_hours_and_ages_say_how_old_they_are(study):
    labels = pl.concat([rows({"p2": seconds}) for seconds in (1500, 2000, 9000)])
    made = evokedb.connect(study).training_set(labels, window_hours=0.3).frame
    windows = sql(study, "from background_trends where subject_id = 'p2' order by start_s")
    assert windows["start_s"].to_list() == [0, 300, 720, 1300, 1600]
    assert made["rest__recent_usable_s"].to_list() == [298 + 28, 298 + 18, None]
    last = windows[3:]
    assert made["rest__recent_continuity_index"][1] == pytest.approx(
        np.average(last["continuity_index"], weights=last["usable_s"])
    )
    assert (made["rest__age_hours"] * 3600).to_list() == pytest.approx([750, 380, 7380])
    assert made["observed__propofol"].to_list() == ["50", "50", "off"]
    assert (made["observed__propofol_age_hours"] * 3600).to_list() == pytest.approx(
        [600, 1100, 6500]
    )


def test_a_study_has_a_row_for_each_time_folds_by_site_and_an_account(study, tmp_path):
    made = evokedb.connect(study).training_set(
        outcome=["cpc"], hours_after_injury=[1.5, 1], folds_by="site", preset="coma", window_hours=1
    )
    assert made.frame.select("subject_id", "hours_after_injury", "site", "fold").rows()[:3] == [
        ("p0", 1, "N", 0),
        ("p0", 1.5, "N", 0),
        ("p1", 1, "S", 1),
    ]
    assert made.frame["observed__propofol"].to_list()[:2] == [None, 50]
    assert {"rest__age_hours", "rest__recent_continuity_index"} < set(made.features)
    assert len(made.features) < 50
    assert made.left_out == {"late": "with no injury time", "open": "with no cpc"}
    made.save(tmp_path / "set.csv")
    assert dict(pl.read_csv(tmp_path / "set.csv.left-out.csv").rows()) == made.left_out
    early = evokedb.connect(study).training_set(hours_after_injury=1, features="rest__qc_status")
    assert "no row has a usable recording of rest by its time: rest__qc_status" in early.account
    catalog = evokedb.connect(study).catalog()["feature"]
    assert {"subject__age", "observed__propofol"} < set(catalog)


def test_new_rows_have_the_columns_and_norms_of_a_saved_set(study, tmp_path):
    warehouse = evokedb.connect(own := shutil.copytree(study, tmp_path / "warehouse"))
    imports.record(
        locate(own),
        {
            "groups": [
                {
                    "subject_id": w,
                    "session_id": None,
                    "attribute": "group",
                    "value": "control",
                    "is_outcome": False,
                }
                for w in PEOPLE[:3]
            ]
        },
        is_automatic=False,
    )
    publish(locate(own))
    made = warehouse.training_set(
        outcome="cpc", hours_after_injury=[1.2, 2], folds=2, window_hours=1
    )
    manifest = made.save(tmp_path / "set.parquet")
    assert made.frame["oddball__p3_local_z_score"].count() == 8
    imports.mark_controls(locate(own), "patient")
    publish(locate(own))

    new = warehouse.training_set(like=manifest, subject=["p0", "open"])
    assert new.frame.schema == made.frame.schema
    assert (
        new.frame.filter(subject_id="p0")
        .drop("fold")
        .equals(made.frame.filter(subject_id="p0").drop("fold"))
    )
    assert new.frame.filter(subject_id="open")["cpc"].to_list() == [None, None]
    for each in (made, new):
        assert warehouse.training_set(each.save(tmp_path / "again.parquet")).frame.equals(
            each.frame
        )
    assert json.loads(manifest.read_text())["snapshot"]["states"]
    with pytest.raises(evokedb.Error, match="already fixes"):
        warehouse.training_set(like=manifest, subject="p1", qc="pass")


def test_a_report_has_the_sets_numbers_and_no_id_or_date(study, tmp_path):
    labels = rows(dict.fromkeys(PEOPLE, 2000)).with_columns(
        seen=pl.lit("3 March 2026"), bed=pl.col("subject_id") + " left", mrn=7, arm=pl.lit("a"),
        age=pl.Series([95, 89, *[50] * 6]),
    )  # fmt: skip
    warehouse = evokedb.connect(study)
    made = warehouse.training_set(labels, outcome="cpc", folds_by="site")
    page = warehouse.report(made.save(tmp_path / "set.csv"), tmp_path / "report")
    for path in page.parent.iterdir():
        assert not re.search(r"\bp[0-7]\b|2026|March", path.read_text()), path.name
    table, dictionary = (pl.read_csv(page.with_name(f"{n}.csv")) for n in ("table", "dictionary"))
    assert dictionary["column"].to_list() == table.columns
    assert dictionary.filter(pl.col("meaning").str.contains("or a label"))["column"].to_list() == [
        "arm",
        "age",
        "cpc",
    ]
    assert table["hours_after_injury"].to_list() == [pytest.approx(1 + 2000 / 3600)] * 8
    assert sorted(table["age"])[-2:] == [89, 90]
    name = "rest__background_continuity_index"
    assert dict(table.select("subject__age", name).rows()) == dict(
        made.frame.select("subject__age", name).rows()
    )
    text = re.sub(r"(\s*<[^>]*>\s*)+", " ", page.read_text())
    assert "All cpc 1 cpc 5 People 8 4 4 Age 63.5 (61.8–65.2) 65.5 (64.8–66.2) 61.5 (" in text
    for words in (
        "alternate windows",
        "a high-pass at 0.1 Hz",
        "Ruijter et al., 2018. The prognostic value",
        "Periodic discharges and rhythmic delta were estimated",
        "include simulated ones",
        "anonymous",
    ):
        assert words in text
    page.write_text("a page of the user's own")
    for folder in (tmp_path, page.parent):
        with pytest.raises(evokedb.Error, match="Expected an empty folder"):
            warehouse.report(tmp_path / "set.csv.manifest.json", folder)
    with pytest.raises(evokedb.Error, match=r"give .*set\.csv\.manifest\.json"):
        warehouse.report(tmp_path / "set.csv", tmp_path / "other")
    with pytest.raises(evokedb.Error, match="is not a training set's manifest"):
        warehouse.report(".", tmp_path / "other")


def test_a_report_counts_failed_eeg_apart_and_claims_no_more_than_it_knows(layout, tmp_path):
    for who in "ab":
        path = write_monitoring(tmp_path / who / "eeg.edf", STARTED, 20)
        if who == "b":
            first = read_header(path).header_bytes
            path.write_bytes(path.read_bytes()[:first].ljust(path.stat().st_size, b"\0"))
        process(path, layout, "rest", subject=who, timezone="UTC")
    (tmp_path / "people.csv").write_text(
        "subject_id,age,alter,cohort,ck_at_discharge\na,97,97,1928,1234\nb,50,50,1975,1236\nc,,,,"
    )
    imports.record(layout, {"a": read_facts(tmp_path / "people.csv").rows}, is_automatic=False)
    publish(layout)
    named = [f"subject__{name}" for name in ("alter", "cohort", "ck_at_discharge")]
    warehouse = evokedb.connect(layout.root)
    made = warehouse.training_set(rows(dict.fromkeys("abc", 999)), features=named)
    page = warehouse.report(made.save(tmp_path / "set.csv"), tmp_path / "report")
    text = re.sub(r"(\s*<[^>]*>\s*)+", " ", page.read_text())
    for words in (
        "1 had no EEG in time",
        "1 had only EEG that failed",
        "usable EEG in at least one row: 1",
        "Ck at discharge: 1234 1 (33%)",
        "It is not known whether subject__alter, subject__ck_at_discharge and subject__cohort",
    ):
        assert words in text
    assert "The paradigm" not in text
    table = pl.read_csv(page.with_name("table.csv"))
    assert (table["subject__alter"].max(), "subject__cohort" in table) == (90, False)


def test_a_first_table_keeps_every_digit_of_a_large_number():
    people = pl.DataFrame({"ck": [1234, 1250, 1999], "lactate": [1.2345, 2, 3]})
    assert table_one(people, people.columns, None).rows[1:] == [
        ["Ck", "1250 (1242–1624)"],
        ["Lactate", "2 (1.62–2.5)"],
    ]
