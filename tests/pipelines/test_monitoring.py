"""Monitoring that grows file by file. Its "hours" are a few minutes long, and simulated."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from features.background.tables import pooled_row
from pipelines.discovery.scan import scan
from pipelines.monitoring import growth
from pipelines.paradigm_files import load_choices
from pipelines.running import watch
from tests.helpers import STARTED, process, stored, write_monitoring
from warehouse.layout import create
from warehouse.operating import erasure
from warehouse.schema import TABLES
from warehouse.storage import store

OWN = "sub-p1_ses-01_task-rest"


def add(path, layout, subject="p1", timezone="UTC", **choices):
    (outcome,) = process(
        path, layout, "rest", subject=subject, timezone=timezone, **choices
    ).values()
    return outcome


def hour(folder, number, seconds=60, name=None, **options):
    started = STARTED + timedelta(hours=number)
    return write_monitoring(folder / (name or f"h{number}.edf"), started, seconds, **options)


def indices(layout):
    return stored(layout, OWN, "background_trends")["continuity_index"].round(0).to_list()


def codes(layout):
    return [row["rule"] for row in store.current_rows(layout, OWN, "doubts")]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_files_that_come_alone_and_then_go_give_the_tables_of_one_ingest(tmp_path, order):
    starts_s, grown, whole = (0, 410, 3617), create(tmp_path / "grown"), create(tmp_path / "whole")
    for number in order:
        started = STARTED + timedelta(seconds=starts_s[number])
        path = write_monitoring(tmp_path / "all" / f"h{number}.edf", started, 410, number == 1)
        (tmp_path / "inbox").mkdir()
        shutil.copy(path, tmp_path / "inbox")
        add(tmp_path / "inbox", grown)
        shutil.rmtree(tmp_path / "inbox")
    add(tmp_path / "all", whole)
    for table in TABLES:
        ours, theirs = (store.current_rows(each, OWN, table) for each in (grown, whole))
        for row in (*ours, *theirs) if table == "recordings" else ():
            row.update(version=0, ingested_at=0, fingerprint=0)
        assert ours == theirs, table
    assert stored(grown, OWN, "background_eeg")["recorded_s"].item() == 3 * 410
    assert not add(tmp_path / "all", grown).was_computed


def test_an_hour_reads_only_its_own_file_and_pools_only_its_own_windows(
    tmp_path, layout, monkeypatch
):
    for number in range(3):
        hour(tmp_path / "in", number)
    add(tmp_path / "in", layout)
    hour(tmp_path / "in", 3)
    read, settled, measure, pool = [], [], growth.measure, growth.pooled_tables
    monkeypatch.setattr(growth, "measure", lambda *given: read.append(given[1]) or measure(*given))
    monkeypatch.setattr(
        growth,
        "pooled_tables",
        lambda sums, **own: settled.append(own["settled"]) or pool(sums, **own),
    )
    add(tmp_path / "in", layout)
    assert (read, len(settled[0]["background_trends"]), len(indices(layout))) == ([3], 3, 4)


def test_only_signal_for_the_same_time_replaces_signal(tmp_path, layout):
    for number in range(3):
        hour(tmp_path / "in", number)
    add(tmp_path / "in", layout)
    add(hour(tmp_path / "mended", 1, name="again.edf", is_suppressed=True), layout)
    assert (indices(layout), codes(layout)) == ([1, 0, 1], ["overlap"])
    # The replaced file still lies in the folder, and does not come back.
    hour(tmp_path / "in", 3)
    add(tmp_path / "in", layout)
    assert indices(layout) == [1, 0, 1, 1]
    for is_suppressed in (True, False):
        add(hour(tmp_path / "in", 0, is_suppressed=is_suppressed), layout)
        assert indices(layout) == [not is_suppressed, 0, 1, 1]


def test_a_bad_an_empty_or_an_undated_file_costs_only_its_own_hour(tmp_path, layout):
    paths = [hour(tmp_path / "in", number) for number in range(4)]
    whole = paths[1].read_bytes()
    paths[1].write_bytes(whole[:9000])
    paths[2].write_bytes(b"")
    write_monitoring(tmp_path / "in/h4.edf", datetime(1985, 1, 1), 60)
    outcome = add(tmp_path / "in", layout)
    assert (outcome.status, "h1.edf" in outcome.note, len(indices(layout))) == ("ok", True, 2)
    unused = stored(layout, OWN, "monitoring_files").filter(pl.col("run").is_null())
    assert {"h1.edf", "h4.edf"} <= set(unused["file"])

    (bad := hour(tmp_path / "other", 5)).write_text("no EDF" * 100)
    assert add(bad, layout).status == "failed"
    paths[1].write_bytes(whole)
    assert (add(paths[1], layout).status, len(indices(layout))) == ("ok", 3)
    assert "h1.edf" not in stored(layout, OWN, "doubts")["about"]


def test_hours_across_the_autumn_change_and_one_without_its_zone_keep_their_places(
    tmp_path, layout
):
    for number, clock in enumerate(("01:59", "02:00", "02:01")):
        started = datetime.fromisoformat(f"2026-10-25 {clock}")
        path = write_monitoring(tmp_path / f"h{number}.edf", started, 60)
        add(path, layout, timezone="Europe/Paris")
    add(write_monitoring(tmp_path / "h3.edf", datetime(2026, 10, 25, 1), 60), layout, timezone=None)
    assert stored(layout, OWN, "monitoring_files")["start_s"].to_list() == [0, 3540, 3600, 3660]
    started = stored(layout, OWN, "recordings")["recorded_at"].item()
    assert (started, codes(layout)) == (datetime(2026, 10, 24, 23, tzinfo=UTC), ["borrowed_zone"])


def test_runs_that_all_give_one_start_follow_one_another(tmp_path, layout):
    for number in (1, 2):
        write_monitoring(tmp_path / "in" / f"run{number}.edf", STARTED, 300, number == 2)
    add(tmp_path / "in", layout)
    assert (indices(layout), codes(layout)) == ([1, 0], ["same_start"])


def test_the_hour_that_is_being_written_holds_up_no_other(tmp_path, layout, monkeypatch):
    done, open_file = (hour(tmp_path / "in", number) for number in (0, 1))
    monkeypatch.setattr(watch, "has_settled", lambda source, _: open_file not in source.paths)
    (source,) = scan([tmp_path / "in"], load_choices(["rest"], subject="p1")).sources
    assert watch.settled_part(source, 20).paths == [done]
    assert watch.pending([source], layout, 20)[OWN]


@pytest.mark.slow
def test_forgetting_the_owner_of_a_stray_hour_keeps_the_other_hours(tmp_path, layout):
    stray = hour(tmp_path / "theirs", 1, name="sub-ann7_task-rest_eeg.edf", is_suppressed=True)
    add(stray, layout, subject="ann7")
    add(hour(tmp_path / "in", 0), layout)
    assert add(shutil.copy(stray, tmp_path / "in/h1.edf"), layout).status == "failed"
    assert indices(layout) == [1]
    add(tmp_path / "in", layout)
    add(hour(tmp_path / "in", 2), layout)
    shutil.rmtree(tmp_path / "in")
    erasure.forget(layout, "ann7")
    assert [each.status for each in store.history(layout, OWN)] == ["ok", "failed"]
    add(hour(tmp_path / "in", 3), layout)
    assert indices(layout) == [1, 1, 1]


def test_sums_pool_to_the_same_bits_after_storing(tmp_path, layout):
    add(hour(tmp_path, 0, 400), layout)
    pooled = pooled_row(store.current_rows(layout, OWN, "background_sums"))
    (whole,) = store.current_rows(layout, OWN, "background_eeg")
    assert {name: whole[name] for name in pooled} == pooled
    assert np.isfinite(pooled["spectral_slope"])
