import contextlib
import shutil
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from features.errors import RecordingError
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.reading.stimulus_log import parse_day, read_days
from pipelines.simulation import bedside
from pipelines.simulation.bedside import Setup
from tests.helpers import process, stored
from warehouse.errors import WarehouseError

RECORDING = "sub-CON1_ses-2025-08-14_task-oddball"


def write_log(folder, **setup):
    rng, setup = np.random.default_rng(0), Setup(**setup)
    return bedside.write_log(folder, "CON1", setup, bedside.schedule(setup, rng), rng)


def logs_of(*paths):
    return parse_day([rows for path in paths for rows in read_days(path).values()])


def append(path, *lines):
    path.write_text(path.read_text() + "\n".join(lines) + "\n")


@pytest.fixture
def ward(tmp_path):
    bedside.write_patient(
        tmp_path / "ward", "CON1", Setup(layout="D"), np.random.default_rng(0), p3_uv=15
    )
    return tmp_path / "ward"


def test_other_rows_repeated_headers_and_a_second_copy_change_nothing(tmp_path):
    log = write_log(tmp_path, layout="D")
    expected, copy = logs_of(log), shutil.copy(log, tmp_path / "copy.csv")
    append(
        log,
        log.read_text().splitlines()[0],
        "CON1,2025-08-14,beep,,1,31",
        "CON1,2025-08-14,stimulus_paused,,1755205300,",
    )
    assert logs_of(log, copy) == expected
    assert [len(block.labels) for block in expected[0].blocks] == [25] * 4


def test_a_reviewers_mark_joins_the_day_of_its_pulse(tmp_path):
    log = write_log(tmp_path, layout="E", has_pulse=True)
    append(log, "CON1,2026-03-01,sync_detection,DC7 csv_pulse_idx=0,12.5,")
    (parsed,) = logs_of(log)
    assert parsed.marks_s == ((parsed.pulses_s[0], 12.5),)


def test_a_stream_clock_that_restarts_splits_the_log(tmp_path):
    log = write_log(tmp_path, layout="E")
    append(log, *(f"CON1,2025-08-14,oddball,standard_tone,{5 + n}," for n in range(25)))
    assert [[block.number for block in each.blocks] for each in logs_of(log)] == [[1, 2, 3, 4], [5]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("[__import__('os')]", "not a complete list"),
        ("[" * 5000, "not a complete list"),
        ("[" + "'rare'," * 20_000 + "]", "limit"),
        ("['odd']", "other than"),
    ],
    ids=["code", "nested", "huge", "unknown"],
)
def test_cells_are_parsed_safely(tmp_path, cell, message):
    append(log := write_log(tmp_path), f'CON1,2025-08-14,oddball,"{cell}",1755209999,1755210030,31')
    with pytest.raises(RecordingError, match=f"line 6: .*{message}"):
        logs_of(log)


@given(
    st.sampled_from("ABCDE"),
    st.floats(0, 1),
    st.integers(0, 40),
    st.text("0123456789,.\"'[]{}-e\n\0rare", max_size=8),
)
def test_a_damaged_log_gives_blocks_or_a_clear_error(tmp_path, layout, share, length, junk):
    log = write_log(tmp_path, layout=layout)
    text = log.read_text()
    place = int(share * len(text))
    log.write_text(text[:place] + junk + text[place + length :])
    with contextlib.suppress(RecordingError, WarehouseError):
        assert {label for each in logs_of(log) for b in each.blocks for label in b.labels} <= {
            "rare",
            "standard",
        }


def test_files_pair_by_patient_and_date(tmp_path):
    for patient, day in (("CON1", 14), ("CON1", 15), ("CON1a", 14), ("CON2", 14)):
        setup, rng = Setup(started=datetime(2025, 8, day, 21, tzinfo=UTC)), np.random.default_rng(0)
        bedside.write_log(tmp_path, patient, setup, bedside.schedule(setup, rng), rng)
    for name in (
        "CON1_20250814.EDF",
        "con1_20250814_clipped.edf",
        "CON1_20250815.EDF",
        "CON1a_clipped.EDF",
        "X~ X_1f.EDF",
        "X~ X_2e.EDF",
    ):
        (tmp_path / name).touch()
    (tmp_path / "evokedb-manifest.csv").write_text("file,subject_id\nX~ X_1f.EDF,CON2\n")
    found = scan([tmp_path], Choices())
    assert [(s.subject_id, s.session_id, len(s.runs)) for s in found.sources] == [
        ("CON1", "2025-08-14", 2),
        ("CON1", "2025-08-15", 1),
        ("CON1a", "2025-08-14", 1),
        ("CON2", "2025-08-14", 1),
    ]
    assert [run.path.name for run in found.unclaimed] == ["X~ X_2e.EDF"]


def test_clipped_copies_and_duplicate_logs_count_once(ward, layout):
    clipped = edfio.read_edf(ward / "edf/CON1_20250814.EDF")
    clipped.slice_between_seconds(10, 100)
    clipped.write(ward / "CON1_clipped.EDF")
    shutil.copy(next(ward.glob("*.csv")), ward / "edf")
    assert process(ward, layout)[RECORDING].status == "ok"
    assert len(stored(layout, RECORDING, "epochs")) == 100
    assert abs(
        stored(layout, RECORDING, "recordings")["recorded_at"].item() - Setup().started
    ) < timedelta(seconds=0.05)
    detections = stored(layout, RECORDING, "detections")
    assert detections.filter(component="P3").select("verdict", "n_tested").row(0) == (
        "detected",
        80,
    )
    assert detections.filter(component="N1")["method"].item() == "time_shifts"


def test_notes_and_other_patients_rows_neither_land_nor_cause_work(ward, layout):
    process(ward, layout)
    append(
        next(ward.glob("*.csv")),
        "CON1,2025-08-14,session_note,Jane Doe is awake,,",
        "CON9,2025-08-14,oddball,rare_tone,5,",
    )
    assert not process(ward, layout)[RECORDING].was_computed
    assert not any(
        b"Jane" in path.read_bytes() for path in layout.root.rglob("*") if path.is_file()
    )


def test_a_foreign_log_fails_with_the_reason(ward, layout):
    rng, setup = np.random.default_rng(9), Setup(layout="D")
    bedside.write_log(ward, "CON1", setup, bedside.schedule(setup, rng), rng)
    outcome = process(ward, layout)[RECORDING]
    assert outcome.status == "failed"
    assert "CON1_20250814.EDF: on DC7" in outcome.reason


def test_an_anonymised_header_cannot_make_a_recording_older_than_its_log(tmp_path, layout):
    bedside.write_patient(tmp_path / "in", "CON1", Setup(layout="E"), np.random.default_rng(0))
    edf = tmp_path / "in/edf/CON1_20250814.EDF"
    content = edf.read_bytes().replace(b"14-AUG-2025", b"01-JAN-2000", 1)
    edf.write_bytes(content.replace(b"14.08.25", b"01.01.00", 1))
    process(tmp_path / "in", layout, timezone="UTC")
    times = stored(layout, RECORDING, "recordings").select("recorded_at", "recorded_local").row(0)
    assert times == (None, datetime(2025, 8, 14, 23, 59, 59))


def test_one_subject_flag_cannot_merge_two_patients(tmp_path):
    for patient in ("A1", "B2"):
        rng = np.random.default_rng(0)
        bedside.write_log(tmp_path, patient, Setup(), bedside.schedule(Setup(), rng), rng)
        (tmp_path / f"{patient}.EDF").touch()
    with pytest.raises(WarehouseError, match="would merge A1, B2"):
        scan([tmp_path], Choices(subject="A1"))
