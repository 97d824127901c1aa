"""From a ward's folder to a recording for each sitting and task. All signals are simulated."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import evokedb
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.reading.stimulus_log import parse_scripts, read_days
from pipelines.simulation import bedside, cohort
from pipelines.simulation import day as simulated
from pipelines.simulation.bedside import Setup
from pipelines.simulation.day import NAMES, DaySetup
from tests.helpers import ROOT, process, stored, write_monitoring

DAY = "sub-p1_ses-2025-08-14"
LOG = "p1_2025-08-14_stimulus_results.csv"
MORNING = datetime(2025, 8, 14, 9, tzinfo=UTC)
SMALL = DaySetup(Setup(layout="D"), n_runs=1, n_streams=4, n_voices=4)


def found_in(folder, *paradigms, timezone=None):
    return scan([folder], load_choices(list(paradigms), timezone=timezone))


def summary(found):
    return {
        source.recording_id.removeprefix("sub-p1_ses-"): [run.path.stem for run in source.runs]
        for source in found.sources
    }


def write_sittings(folder, *tasks, layout="D", names=("p1_20250814", "p1_20250814_clipped")):
    """Logged sittings seven hours apart, with EDFs that are right only in their headers."""
    lines = []
    for index, own in enumerate(tasks):
        started = MORNING + timedelta(hours=7 * index)
        tones = Setup(layout=layout, started=started, header_offset_s=0)
        day = simulated.schedule(
            replace(SMALL, tones=tones, tasks=own), rng := np.random.default_rng(0)
        )
        lines += simulated.write_log(folder, "p1", day, rng).read_text().splitlines()
        if names[index]:
            write_monitoring(folder / f"{names[index]}.EDF", started.replace(tzinfo=None), 10)
    (folder / LOG).write_text("\n".join([*lines, ""]))


def without(log, *words):
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(line for line in lines if not any(word in line for word in words)))


@pytest.mark.slow
def test_each_task_is_a_recording_and_the_oddball_is_left_as_it_was(tmp_path, layout):
    ward, setup = tmp_path / "ward", replace(SMALL, tones=Setup(layout="D", n_blocks=2))
    simulated.write_day(ward, "p1", setup, np.random.default_rng(0))
    whole = (ward / LOG).read_text()
    without(ward / LOG, "command", "language", "voice", "control")
    assert list(process(ward, layout)) == [f"{DAY}_task-oddball"]

    (ward / LOG).write_text(f"{whole}p1,2025-08-14,beep,,1,31\np1,2025-08-14,{NAMES[0]},,1,31\n")
    outcomes = process(ward, layout)
    assert {name: (o.status, o.was_computed) for name, o in outcomes.items()} == {
        f"{DAY}_task-{task}": ("ok", task != "oddball")
        for task in ("commands", "language", "oddball", "voice")
    }
    assert stored(layout, f"{DAY}_task-commands", "command_following")["n_pairs"].item() == 8
    assert stored(layout, f"{DAY}_task-voice", "alignment_trials")["is_aligned"].sum() == 4
    doubts = stored(layout, f"{DAY}_task-language", "doubts")
    assert doubts.filter(rule="unused_rows")["about"].item() == "beep, other"
    cells = repr([pl.read_parquet(path).rows() for path in layout.root.rglob("*.parquet")])
    cells += "".join(path.read_text() for path in layout.root.rglob("*.json"))
    assert not any(name in cells for name in NAMES)


@pytest.mark.slow
def test_the_oddball_follows_other_rows_only_where_they_decide_it(tmp_path, layout):
    tones = Setup(layout="E", pause_s=(1.5, 1.5), n_blocks=2, idle_s=100)
    ward, oddball = tmp_path / "ward", f"{DAY}_task-oddball"
    setup = DaySetup(tones, ("oddball", "voice"), n_voices=16)
    simulated.write_day(ward, "p1", setup, np.random.default_rng(0))
    whole = (ward / LOG).read_text()
    for is_whole, status in ((False, "failed"), (True, "ok"), (False, "failed")):
        (ward / LOG).write_text(whole)
        without(ward / LOG, *() if is_whole else ["familiar"])
        outcome = process(ward, layout, "bedside-oddball")[oddball]
        assert (outcome.status, outcome.was_computed) == (status, True)
        assert not process(ward, layout, "bedside-oddball")[oddball].was_computed


@pytest.mark.parametrize("layout", "ABCDE")
def test_no_free_text_is_kept_of_a_row_of_speech(tmp_path, layout):
    rng = np.random.default_rng(0)
    day = simulated.schedule(replace(SMALL, tones=Setup(layout=layout), tasks=("voice",)), rng)
    log = simulated.write_log(tmp_path, "p1", day, rng)
    log.write_text(log.read_text().replace("[]", "['Doe']"))
    assert read_days(log) != {}
    assert "Doe" not in repr(read_days(log))


def test_the_manuals_example_log_is_read(tmp_path):
    example = (ROOT / "docs/bedside.md").read_text().split("```csv\n")[1].split("```")[0]
    (log := tmp_path / "example.csv").write_text(example)
    (script,) = parse_scripts(list(read_days(log).values()))
    assert [cue.label for cue in script.cues] == [
        "keep",
        "stop",
        "language",
        "familiar",
        "unfamiliar",
    ]
    assert len(script.log.pulses_s) == 1


def test_rows_of_no_length_and_lone_commands_are_skipped(tmp_path):
    rows = [
        "right_stop,,90,103",
        "right_keep,Right keep — cycle 1 of 8,110,123",
        "right_keep,Right keep — cycle 1 of 8,140,153",
        "right_stop,Right stop — cycle 1 of 8,153,166",
        "language,Language stimulus,170,170.05",
        "left_command,Left command: 4 cycles,180,280",
    ]
    (log := tmp_path / LOG).write_text(
        "patient_id,date,stim_type,notes,start_time,end_time\n"
        + "".join(f"p1,2025-08-14,{row}\n" for row in rows)
    )
    (script,) = parse_scripts(list(read_days(log).values()))
    assert [(cue.label, cue.start_s, cue.block, cue.n_pairs) for cue in script.cues] == [
        ("keep", 140, 1, None),
        ("stop", 153, 1, None),
        ("run", 180, 2, 4),
    ]


def test_a_day_with_no_tones_is_taken_and_a_paradigm_takes_only_its_rows(tmp_path):
    write_sittings(tmp_path, ("commands", "language"))
    assert list(summary(found_in(tmp_path))) == [
        "2025-08-14_task-commands",
        "2025-08-14_task-language",
    ]
    assert list(summary(found_in(tmp_path, "language-tracking"))) == ["2025-08-14_task-language"]
    found = found_in(tmp_path, "familiar-voice")
    assert (found.sources, [each.code for each in found.troubles]) == ([], ["unclaimed"])


@pytest.mark.parametrize("timezone", ["UTC", None])
def test_sittings_hours_apart_are_sessions_of_their_own(tmp_path, timezone):
    write_sittings(tmp_path, ("oddball",), ("oddball", "commands"))
    assert summary(found_in(tmp_path, timezone=timezone)) == {
        "2025-08-14_task-oddball": ["p1_20250814"],
        "2025-08-14-2_task-oddball": ["p1_20250814_clipped"],
        "2025-08-14-2_task-commands": ["p1_20250814_clipped"],
    }


def test_a_sitting_with_no_tones_leaves_the_oddball_its_id(tmp_path):
    write_sittings(tmp_path, ("language",), ("oddball",))
    assert list(summary(found_in(tmp_path))) == [
        "2025-08-14-1_task-language",
        "2025-08-14_task-oddball",
    ]


def test_sittings_on_a_clock_that_restarts_are_told_apart_by_their_files(tmp_path):
    write_sittings(tmp_path, ("oddball",), ("oddball",), layout="E")
    lines = (tmp_path / LOG).read_text().splitlines()
    later = [f"p1,2025-08-14,oddball,rare_tone,{5 + n}," for n in range(25)]
    (tmp_path / LOG).write_text("\n".join(lines[:101] + later))
    assert list(summary(found_in(tmp_path)).values()) == [["p1_20250814_clipped"], ["p1_20250814"]]


def test_a_sitting_waits_for_its_own_edf(tmp_path):
    write_sittings(tmp_path, ("oddball",), ("oddball",), names=(None, "p1_20250814"))
    found = found_in(tmp_path, timezone="UTC")
    assert list(summary(found)) == ["2025-08-14-2_task-oddball"]
    assert [each.about for each in found.troubles] == [f"{DAY}_task-oddball"]


@pytest.mark.slow
def test_one_edf_of_two_sittings_is_analysed_as_the_one_that_it_holds(tmp_path):
    rng, late = np.random.default_rng(0), Setup(layout="D", started=MORNING + timedelta(hours=14))
    bedside.write_patient(tmp_path, "p1", late, rng)
    early = replace(late, started=MORNING + timedelta(hours=7))
    shutil.move(tmp_path / LOG, tmp_path / "late.csv")
    bedside.write_log(tmp_path, "p1", early, bedside.schedule(early, rng), rng)
    tables = evokedb.analyze(tmp_path).tables
    assert tables["recordings"]["session_id"].item() == "2025-08-14-2"
    assert tables["alignment_blocks"]["n_matched"].sum() == 100


@pytest.mark.parametrize(
    ("manifest", "expected"),
    [
        ("paradigm\nb.EDF,p1,rest", {"01_task-rest": ["b"], "2025-08-14_task-oddball": ["p1"]}),
        ("task\nb.EDF,p1,rest", {"01_task-rest": ["b"], "2025-08-14_task-oddball": ["p1"]}),
        (
            "session_id\np1.EDF,p1,on\nb.EDF,p1,off",
            {"off_task-oddball": ["b"], "on_task-oddball": ["p1"]},
        ),
    ],
)
def test_a_manifests_word_wins(tmp_path, manifest, expected):
    write_sittings(
        tmp_path, *[("oddball",)] * len({x for x in expected if "oddball" in x}), names=("p1", "b")
    )
    write_monitoring(tmp_path / "b.EDF", datetime(2025, 8, 14, 16), 10)
    (tmp_path / "evokedb-manifest.csv").write_text(f"file,subject_id,{manifest}\n")
    assert summary(found_in(tmp_path)) == expected


def test_monitoring_with_no_audio_is_not_swallowed_by_the_sitting(tmp_path):
    bedside.write_patient(tmp_path, "p1", Setup(n_blocks=1), np.random.default_rng(0))
    write_monitoring(tmp_path / "p1.EDF", datetime(2025, 8, 14, 3), 10)
    assert summary(found_in(tmp_path, "bedside-oddball", "rest")) == {
        "01_task-rest": ["p1"],
        "2025-08-14_task-oddball": ["p1_20250814"],
    }


@pytest.mark.xdist_group("demo")
def test_the_demo_has_a_patient_on_each_rung(demo):
    ladder = evokedb.connect(demo).sql(
        "select subject_id, hears = 'detected', tracks_phrases = 'detected',"
        " follows_commands = 'detected' from session_ladder where follows_commands is not null"
    )
    assert {who: tuple(rungs) for who, *rungs in ladder.rows()} == {
        cohort.FOLLOWS_COMMANDS: (True, True, True),
        cohort.TRACKS_WORDS: (True, False, False),
        cohort.DOES_NEITHER: (False, False, False),
    }
