import os
import shutil
import sys
from datetime import UTC, datetime
from threading import Timer
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import evokedb
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.paradigm_files import load_choices
from pipelines.running import index, pool
from pipelines.simulation.head import CLINICAL_CHANNELS, add_blinks
from pipelines.simulation.tasks import write_bids
from tests.helpers import (
    DATA,
    STARTED,
    ingest,
    needs_data,
    oddball_session,
    process,
    sql,
    stored,
    write_oddball,
)
from warehouse.errors import WarehouseError
from warehouse.storage import store

SIX_TABLES = (
    "epochs",
    "erp_measures",
    "gfp_recovery",
    "ersp_bands",
    "noise_metrics",
    "aodemr_stages",
)
A, B = "sub-a_ses-01_task-oddball", "sub-b_ses-01_task-oddball"


def computed(outcomes):
    return [name for name, outcome in outcomes.items() if outcome.was_computed]


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def loose_copy(source, target):
    target.parent.mkdir(exist_ok=True)
    shutil.copy(source, target)
    shutil.copy(
        str(source).replace("eeg.edf", "events.tsv"), target.with_name(f"{target.stem}_events.tsv")
    )


@needs_data
@pytest.mark.xdist_group("headband")
def test_headband_amplitudes_match_plain_mne(headband):
    expected = pl.read_csv(
        DATA / "headband-bids/expected.csv", schema_overrides={"subject_id": str, "session_id": str}
    )
    ours = sql(
        headband,
        """select recordings.subject_id, recordings.session_id, task, mean_amplitude_uv
        from erp_measures join recordings using (recording_id)
        where condition = 'difference' and is_primary_site""",
    ).join(expected, on=["subject_id", "session_id", "task"])
    assert len(ours) == 11
    error = (ours["mean_amplitude_uv"] - ours["difference_mean_amplitude_uv"]).abs()
    assert (error <= (ours["sme_uv"] / 3).clip(0.15)).all()
    assert sql(headband, "from normative_scores").is_empty()
    for table in SIX_TABLES:
        assert sql(headband, f"select count(distinct recording_id) from {table}").item() == 13


@needs_data
@pytest.mark.xdist_group("headband")
def test_headband_subject_01_is_detected_and_03_is_not(headband):
    verdicts = sql(
        headband,
        """select subject_id, list(verdict) from detections
        where recording_id like '%visual%' and subject_id in ('01', '03')
        group by all order by all""",
    )
    assert verdicts.rows() == [("01", ["detected"] * 3), ("03", ["not_detected"] * 3)]


@needs_data
@pytest.mark.xdist_group("headband")
def test_real_gonogo_sessions_need_no_flags(headband):
    assert (
        sql(headband, "select status from recordings where paradigm = 'gonogo'")["status"].to_list()
        == ["ok"] * 2
    )
    primary = sql(headband, "from erp_measures where paradigm = 'gonogo' and is_primary_site")
    assert primary["mean_amplitude_uv"].is_null().all()
    assert primary["null_reason"].str.ends_with("not in the recording").all()


@needs_data
def test_the_eeglab_sample_matches_plain_mne(layout):
    (recording,) = process(DATA / "eeglab-sample", layout, DATA / "paradigms/eeglab-targets.toml")
    pz = stored(layout, recording, "erp_measures").filter(site="Pz").row(0, named=True)
    assert pz["n_trials"] == 80
    assert pz["mean_amplitude_uv"] == pytest.approx(14.65, abs=0.3)
    assert pz["peak_latency_ms"] == pytest.approx(430, abs=8)


def test_only_what_changed_is_computed(tmp_path, layout, monkeypatch):
    root = tmp_path / "bids"
    edf, _ = write_oddball(root, "a"), write_oddball(root, "b")
    assert computed(process(root, layout)) == [A, B]
    with monkeypatch.context() as patched:
        patched.setattr(index, "_hash", None)
        assert computed(process(root, layout)) == []

    events = next(edf.parent.glob("*events.tsv"))
    before = events.stat()
    events.write_text(events.read_text().replace("3.000000", "3.100000", 1))
    os.utime(events, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert computed(process(root, layout)) == [A]

    layout.overrides.mkdir()
    (layout.overrides / f"{B}.toml").write_text("thresholds_uv.peak_to_peak = 20")
    assert computed(process(root, layout)) == [B]
    assert not stored(layout, B, "epochs")["is_accepted"].all()

    moved = shutil.move(root, tmp_path / "moved")
    assert computed(process(moved, layout)) == []
    (tmp_path / "mine.toml").write_text('name = "oddball"\nextends = "oddball"  # the same')
    assert computed(process(moved, layout, tmp_path / "mine.toml")) == []
    (tmp_path / "mine.toml").write_text(
        'name = "oddball"\nextends = "oddball"\ncleaning.lowpass_hz = 20'
    )
    assert computed(process(moved, layout, tmp_path / "mine.toml")) == [A, B]
    assert store.versions(layout) == {A: [1, 2, 3], B: [1, 2, 3]}


def test_a_file_that_breaks_leaves_its_last_good_version_visible(tmp_path):
    edf, warehouse = write_oddball(tmp_path / "bids", "a"), tmp_path / "warehouse"
    ingest(edf, warehouse)
    edf.write_bytes(edf.read_bytes()[:9000])
    (failure,) = ingest(edf, warehouse).failed
    assert f"{edf.name} is truncated" in failure.reason
    assert sql(warehouse, "select status, version from recordings").rows() == [("ok", 1)]
    assert "earlier version is shown" in sql(warehouse, "select reasons from recording_qc").item()
    again = ingest(edf, warehouse)
    assert (again.n_computed, len(again.failed)) == (0, 1)


def test_one_recording_under_two_names_counts_once(tmp_path, layout):
    edf = write_oddball(tmp_path / "bids", "a")
    for name in ("a.edf", "a copy.edf"):
        loose_copy(edf, tmp_path / "in" / name)
    outcomes = process(tmp_path / "in", layout, "oddball")
    assert sorted(outcome.status for outcome in outcomes.values()) == ["ok", "skipped"]
    assert outcomes[A].status == "ok"
    assert computed(process(tmp_path / "in", layout, "oddball")) == []


def test_two_files_with_one_name_never_replace_each_other(tmp_path, layout):
    for folder in "ab":
        loose_copy(write_oddball(tmp_path / "bids", folder), tmp_path / folder / "eeg.edf")
    (first,), (second,) = (
        process(tmp_path / folder, layout, "oddball").values() for folder in "ab"
    )
    assert (first.status, second.status) == ("ok", "failed")
    (together,) = scan([tmp_path / "a", tmp_path / "b"], load_choices(["oddball"])).sources
    assert "evokedb-manifest.csv" in together.problem
    (pooled,) = scan(
        [tmp_path / "a", tmp_path / "b"], load_choices(["oddball"], subject="sub-7")
    ).sources
    assert (pooled.subject_id, len(pooled.runs), pooled.problem) == ("7", 2, None)


def test_with_no_matching_paradigm_nothing_is_guessed(tmp_path):
    touch(tmp_path, "in/sub-1/eeg/sub-1_task-sleep_eeg.edf")
    with pytest.raises(WarehouseError, match=r'(?s)claims the task "sleep".*--write-paradigm'):
        evokedb.ingest(tmp_path / "in", warehouse=tmp_path / "warehouse")
    assert not (tmp_path / "warehouse").exists()


def test_sidecars_are_inherited_and_the_closest_wins(tmp_path):
    runs = [f"sub-1/eeg/sub-1_task-oddball_run-{n}_eeg.edf" for n in (10, 2)]
    own = "sub-1/eeg/sub-1_task-oddball_run-02_events.tsv"
    touch(
        tmp_path,
        *runs,
        own,
        "task-oddball_events.tsv",
        "task-other_channels.tsv",
        f"derivatives/{runs[0]}",
    )
    (source,) = scan([tmp_path], Choices()).sources
    assert [(run.events, run.channels) for run in source.runs] == [
        (tmp_path / own, None),
        (tmp_path / "task-oddball_events.tsv", None),
    ]


@pytest.mark.parametrize(
    "pattern",
    [
        "{c}/7/7_{c}.set",
        "{c}/sub-7/eeg/sub-7_task-{c}_eeg.set",
        "sub-7/ses-{c}/eeg/sub-7_ses-{c}_task-{c}_eeg.set",
    ],
)
def test_each_layout_of_erp_core_gives_six_recordings(tmp_path, pattern):
    touch(
        tmp_path,
        *(pattern.format(c=c) for c in ("N170", "MMN", "N2pc", "N400", "P3", "LRP", "ERN")),
    )
    found = [
        (s.subject_id, s.session_id, s.paradigm.name, len(s.runs), s.problem)
        for s in scan([tmp_path], Choices()).sources
    ]
    assert sorted(found) == [
        ("7", "01", f"core-{name}", 1, None)
        for name in ("flankers", "mmn", "n170", "n2pc", "n400", "p3")
    ]


def test_the_acquisition_time_is_the_recordings_instant(cohort):
    found = sql(
        cohort,
        "select recorded_at from recordings where recording_id = 'sub-002_ses-01_task-oddball'",
    )
    assert found.item() == datetime(2026, 1, 7, 9, tzinfo=UTC)


class WhenHung(Timer):
    """A timer that fires when a file appears."""

    def __init__(self, path, function):
        super().__init__(0.1, function)
        self.path = path

    def run(self):
        while not self.finished.wait(self.interval):
            if self.path.exists():
                self.path.unlink()
                self.function()
                self.finished.set()


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [("os._exit(9)", "died with code 9"), ("(open(hung, 'x'), time.sleep(600))", "stopped after")],
)
@pytest.mark.slow
def test_a_worker_that_dies_or_hangs_fails_its_own_recording_only(
    tmp_path, layout, monkeypatch, mishap, cause
):
    hung = tmp_path / "hung"
    script = (
        "import os, time; from pipelines.running import worker; run = worker.run_job\n"
        f"hung = {str(hung)!r}\n"
        f"worker.run_job = lambda job: {mishap} if job.source.subject_id == 'a' else run(job)\n"
        "worker.main()"
    )
    monkeypatch.setattr(pool.Worker, "command", [sys.executable, "-c", script])
    for subject in "ab":
        write_oddball(tmp_path / "bids", subject)
    # The time limit strikes once the worker has hung, so that a slow machine does no harm.
    timers = SimpleNamespace(Timer=lambda _, kill: WhenHung(hung, kill))
    monkeypatch.setattr(pool, "threading", timers)
    runner = pool.LocalPool(1, 600)
    outcomes = process(tmp_path / "bids", layout, runner=runner)
    runner.close()
    assert cause in outcomes[A].reason
    assert outcomes[B].status == "ok"
    assert computed(process(tmp_path / "bids", layout)) == [A]


def test_the_time_limit_is_the_one_given(tmp_path, layout):
    runner = pool.LocalPool(1, timeout_s=0.05)
    outcomes = process(write_oddball(tmp_path / "bids", "a"), layout, runner=runner)
    runner.close()
    assert "stopped after 0.05 s" in outcomes[A].reason


def test_another_datasets_namesake_replaces_a_recording_with_a_warning(tmp_path, layout):
    first = write_oddball(tmp_path / "one", "a")
    process(first, layout)
    assert str(first) in process(write_oddball(tmp_path / "two", "a", p3_uv=1), layout)[A].note


def test_a_sessions_time_does_not_hide_a_later_task(tmp_path, layout):
    edf = write_oddball(tmp_path / "bids", "a", started=datetime(2026, 6, 1))
    next(edf.parents[1].glob("*scans.tsv")).unlink()
    (edf.parents[2] / "sub-a_sessions.tsv").write_text(
        "session_id\tacq_time\nses-01\t2026-01-05T09:00:00Z"
    )
    process(edf, layout)
    assert stored(layout, A, "recordings")["recorded_local"].item() == datetime(2026, 6, 1)


def test_a_processed_copy_is_not_another_run_and_no_run_is_dropped(tmp_path):
    touch(
        tmp_path,
        "a/sub-1_task-oddball_eeg.edf",
        "a/sub-1_task-oddball_desc-clean_eeg.edf",
        "b/P1_oddball.edf",
        "b/P1_oddball_2.edf",
    )
    assert scan([tmp_path / "a"], Choices()).sources[0].problem
    assert len(scan([tmp_path / "b"], load_choices(["oddball"], subject="P1")).sources[0].runs) == 2


def test_an_override_survives_a_header_edit_but_not_another_decomposition(tmp_path, layout):
    session, rng = oddball_session(names=CLINICAL_CHANNELS), np.random.default_rng(0)
    add_blinks(session.data, session.names, 128, rng.uniform(1, 60, 15), rng)
    path = write_bids(tmp_path / "bids", "a", "01", "oddball", session, STARTED)
    process(tmp_path / "bids", layout)
    layout.overrides.mkdir()
    (override := layout.overrides / f"{A}.toml").write_text("ica_components = [1, 7]")
    process(tmp_path / "bids", layout)
    before = stored(layout, A, "erp_measures")

    path.write_bytes(path.read_bytes().replace(b"X X X X", b"Y X X X", 1))
    assert computed(process(tmp_path / "bids", layout)) == [A]
    assert store.latest(layout, A).status == "ok"
    assert stored(layout, A, "erp_measures").equals(before)

    override.write_text('ica_components = [1, 7]\nbad_channels = ["O1"]')
    outcome = process(tmp_path / "bids", layout)[A]
    assert (outcome.status, "decomposition has changed" in outcome.reason) == ("failed", True)
    assert stored(layout, A, "erp_measures").equals(before)


def test_qc_names_the_test_the_threshold_the_channel_and_the_key(tmp_path):
    session = oddball_session()
    for time_s, _ in session.events[::3]:
        session.data[0, int(128 * time_s) :][:20] += 150
    session.data[3] += 30 * np.sin(2 * np.pi * 50 * np.arange(session.data.shape[1]) / 128)
    write_bids(tmp_path / "bids", "a", "01", "oddball", session, STARTED)
    ingest(tmp_path / "bids", tmp_path / "warehouse")
    assert sql(tmp_path / "warehouse", "select qc_status, reasons from recording_qc").row(0) == (
        "warn",
        "P3: 34% of trials were rejected (a warning above 25%); "
        "the peak_to_peak test rejected 17 of 50 "
        "trials over 100 µV, 17 of them at Fz and 17 there alone (change it with "
        "cleaning.reject_peak_to_peak_uv); 50 Hz mains reaches 30 µV at Oz",
    )
    features = sql(tmp_path / "warehouse", "from feature_matrix").row(0, named=True)
    assert features["oddball__rare_vs_standard_verdict"] == "detected"
    assert features["oddball__rare_vs_standard_auc"] > 0.7
