"""What the pages say, from a few rows in an empty warehouse."""

from datetime import UTC, datetime, timedelta

import pytest

from dashboards.source import Source, sql_of
from warehouse.publishing import database
from warehouse.publishing.models import needed_for

INJURED = datetime(2026, 3, 1, tzinfo=UTC)
_TABLES = needed_for("failed_measurements", "recording_setups")


def rows(scratch, query, *ids):
    for model in (each for each in _TABLES if each.kind == "table"):
        scratch.connection.execute(model.sql)
    scratch.connection.execute(sql_of("shared").replace("create temp", "create or replace temp"))
    return Source(scratch.connection).rows(query, ids, **({} if ids else {"paradigm": "p"}))


def test_no_change_is_claimed_in_what_was_not_found(scratch):
    sessions = (("detected", 390), ("detected", 470), ("not_detected", 300), ("detected", 472))
    for index, (verdict, latency_ms) in enumerate(sessions, 1):
        for subject, own in (("a", verdict), ("absent", "not_detected")):
            measures = {"area_latency_ms": latency_ms, "area_latency_sme_ms": 5, "sme_uv": 0.1}
            scratch.recording(subject, session=str(index), mean_amplitude_uv=index, **measures)
            scratch.add(
                "detections", subject, {"component": "P3", "verdict": own}, session=str(index)
            )
    said = {
        (row["subject_id"], row["Measure"].split()[2]): row["Exceeds measurement error"]
        for row in rows(scratch, "person/changes", "a", "absent")
    }
    assert said["a", "latency"] == "YES: 1 to 2 (+80 ± 7)"
    assert (said["absent", "amplitude"], ("absent", "latency") in said) == ("not judged", False)
    latencies = "from session_changes where measure = 'area_latency_ms' order by session_id"
    assert scratch.sql(latencies)["change"].to_list() == [80, None, 2]


def test_a_person_keeps_the_time_since_injury_and_not_assessable_is_not_none(scratch):
    scratch.fact("a", "injury_at", INJURED.isoformat())
    for session, verdict in (("1", "not_detected"), ("2", "not_assessable"), ("3", "detected")):
        scratch.recording("a", session=session, mean_amplitude_uv=1)
        scratch.add("detections", "a", {"component": "P3", "verdict": verdict}, session=session)
    update = "update recordings set {} = ? where session_id = ?"
    scratch.connection.execute(update.format("recorded_at"), [INJURED + timedelta(2), "1"])
    scratch.connection.execute(update.format("recorded_local"), [datetime(2026, 3, 6), "2"])
    assert [
        (row["Days since injury"], row["Components detected"])
        for row in rows(scratch, "person/sessions", "a")
    ] == [("2.0", "none"), ("about 5.0", "not assessable"), (None, "P3")]
    drawn = [(row["x"], row["unit"]) for row in rows(scratch, "person/amplitudes", "a")]
    assert drawn == [(2, "Days since the injury"), (5, "Days since the injury")]


def test_each_tasks_background_stands_against_its_own_controls(scratch):
    amplitudes = {"c1": (10, 50), "c2": (20, 60), "c3": (30, 70), "a": (54, 53)}
    for subject, own in amplitudes.items():
        scratch.fact(subject, "group", "patient" if subject == "a" else "control")
        for task, value in zip(("quiet", "loud"), own, strict=True):
            scratch.add("recordings", subject, {"status": "ok", "task": task}, session=task)
            scratch.add("background_eeg", subject, {"typical_amplitude_uv": value}, session=task)
    scores = {row["task"]: row["value"] for row in rows(scratch, "person/background_scores", "a")}
    assert scores == pytest.approx({"quiet": 3.4, "loud": -0.7})


@pytest.mark.parametrize(
    ("montages", "sites", "n"),
    [(["ABCD", "ABC"], "ABC", 2), (["ABCD", "ABD", "ABCD", "ABCD", "ABCD"], "ABCD", 4)],
)
def test_a_map_has_the_same_people_at_every_site(scratch, montages, sites, n):
    for index, montage in enumerate(montages):
        scratch.recording(str(index))
        for site in montage:
            scratch.add("channels", str(index), {"channel": site, "is_used": True, "map_x": 0})
            wave = {"component": "P3", "condition": "rare", "site": site}
            scratch.add("erp_measures", str(index), wave | {"mean_amplitude_uv": 10 * index})
    drawn = rows(scratch, "paradigm/scalp_maps")
    assert [(row["site"], row["n_subjects"]) for row in drawn] == [(site, n) for site in sites]
    assert len({row["value"] for row in drawn}) == 1


def test_no_recovery_is_drawn_from_a_peak_under_the_noise_floor(scratch):
    for subject, is_over in (("clear", True), ("noise", None)):
        scratch.recording(subject)
        row = {"condition": "go", "has_recovered": True, "noise_floor_has_recovered": is_over}
        scratch.add("gfp_recovery", subject, row)
    assert [row["recording_id"] for row in rows(scratch, "paradigm/recovery")] == ["clear/01"] * 2


def test_monitoring_says_when_its_class_changed(scratch):
    classes = ["continuous"] * 24 + ["burst_suppression"] * 12 + [None] + ["burst_suppression"] * 11
    scratch.add("recordings", "a", {"status": "ok", "kind": "background", "recorded_at": INJURED})
    scratch.add("background_eeg", "a", {"estimated_continuity_class": "discontinuous"})
    windows = (
        {"window_number": n + 1, "start_s": 300 * n, "end_s": 300 * (n + 1), "usable_s": 300}
        | {"estimated_continuity_class": name}
        for n, name in enumerate(classes)
    )
    scratch.add("background_trends", "a", *windows)
    (summary,) = rows(scratch, "recording/background_table", "a/01")
    assert summary["Estimated class"] == "continuous, then burst suppression"
    periods = rows(scratch, "recording/periods", "a/01")
    assert [(r["Clock"], r["Usable"], r["Estimated class"]) for r in periods] == [
        ("01 Mar 00:00 to 01 Mar 02:00 (UTC)", "2.0 h", "continuous"),
        ("01 Mar 02:00 to 01 Mar 04:00 (UTC)", "115.0 min", "burst suppression"),
    ]


def test_a_failed_check_and_a_leak_are_in_a_recordings_one_account(scratch):
    scratch.recording("a")
    scratch.add("alignment_blocks", "a", {"block": 1, "n_logged_rare": 4})
    noise = {"component": "P3", "condition": "rare", "is_lowpassed": True, "baseline_sd_uv": 6}
    scratch.add("noise_metrics", "a", noise)
    leak = {"verdict": "not_assessable", "null_reason": "it leaks"}
    scratch.add("detections", "a", leak | {"component": "P3"})
    scratch.add("discrimination", "a", leak | {"contrast": "x vs y"})
    assert [row["finding"] for row in rows(scratch, "recording/findings", "a/01")] == [
        "0 of 4 logged rare tones became epochs",
        "the baseline of the rare average varies by 6.0 µV (limit 5 µV)",
        "P3, x vs y: not assessable (it leaks)",
    ]


def test_the_timeline_puts_signal_and_chart_on_one_axis_and_shows_no_outcome(scratch):
    scratch.fact("a", "injury_at", INJURED.isoformat())
    started = {"status": "ok", "kind": "background", "recorded_at": INJURED + timedelta(hours=12)}
    scratch.add("recordings", "a", started)
    window = {"start_s": 3600, "end_s": 5400, "estimated_continuity_class": "suppressed"}
    scratch.add("background_trends", "a", window | {"continuity_index": 0.25})
    charted = {"subject_id": "a", "observed_at": INJURED + timedelta(hours=6), "value": "5"}
    facts = [charted | {"attribute": n, "is_outcome": n == "cpc"} for n in ("propofol", "cpc")]
    database.insert_rows(scratch.connection, "subject_imports", facts)
    drawn = rows(scratch, "person/through_time", "a")
    assert [(r["label"] or r["value"], round(r["x"], 3), r["unit"]) for r in drawn] == [
        ("suppressed", 13, None),
        (0.25, 13, None),
        (5, 6, "Hours since the injury"),
    ]
    assert len({(row["first_x"], row["last_x"]) for row in drawn}) == 1


def add_task(scratch, session, task, day, table, row):
    ids = {"recording_id": f"{session}-{task}", "session_id": session}
    when = {"status": "ok", "task": task, "recorded_at": INJURED + timedelta(day)}
    scratch.add("recordings", "a", ids | when)
    scratch.add(table, "a", ids | row)


def contrast(first, second, verdict):
    names = {"first_condition": first, "second_condition": second}
    return names | {"contrast": f"{first} vs {second}", "verdict": verdict}


def test_each_verdict_stands_at_its_own_time_and_pictures_are_no_tones(scratch):
    scratch.fact("a", "injury_at", INJURED.isoformat())
    doubtful = {"verdict": "detected", "caveats": "no motor drop"}
    for task in (
        ("day9", "oddball", 9, "discrimination", contrast("rare", "standard", "not_detected")),
        ("day9", "gonogo", 28, "discrimination", contrast("nogo", "go", "detected")),
        ("day10", "commands", 10, "command_following", doubtful),
        ("day11", "visualoddball", 11, "discrimination", contrast("rare", "standard", "detected")),
    ):
        add_task(scratch, *task)
    trials = ({"recording_id": "day10-commands", "run": 1, "onset_s": h * 3600} for h in (18, 19))
    scratch.add("epochs", "a", *trials)
    drawn = rows(scratch, "person/through_time", "a")
    assert sorted((r["x"], r["label"], r["verdict"], r["href"][14:-5]) for r in drawn) == [
        (9, "tells tones apart", "not detected", "day9-oddball"),
        (10.75, "follows commands", "detected, with a caveat", "day10-commands"),
        (11, "visualoddball: told apart", "detected", "day11-visualoddball"),
        (28, "gonogo: told apart", "detected", "day9-gonogo"),
    ]
    add_task(
        scratch, "day1", "oddball", 1, "discrimination", contrast("rare", "standard", "detected")
    )
    scratch.connection.execute("update recordings set status = 'skipped' where session_id = 'day1'")
    sessions = [row["Session"] for row in rows(scratch, "person/ladder", "a")]
    assert sessions == ["day9", "day10", "day1"]
    (remark,) = rows(scratch, "recording/findings", "day10-commands")
    assert remark["finding"] == "commands: no motor drop"


def test_the_timeline_draws_sedation_first_and_names_what_it_leaves_out(scratch):
    add_task(scratch, "1", "commands", 1, "command_following", {"verdict": "detected"})
    counts = {"midazolam_mg_h": 1} | {f"lab_{n}": 9 - n for n in range(7)}
    facts = [
        {"subject_id": "a", "attribute": name, "value": "1", "is_outcome": False}
        | {"observed_at": INJURED + timedelta(hours=hour)}
        for name, n in counts.items()
        for hour in range(n)
    ]
    database.insert_rows(scratch.connection, "subject_imports", facts)
    drawn = rows(scratch, "person/through_time", "a")
    assert list(dict.fromkeys(row["panel"] for row in drawn)) == [
        "Charted: midazolam mg h",
        *(f"Charted: lab {n}" for n in range(5)),
        "Verdicts",
    ]
    assert drawn[-1]["note"].endswith(": lab 5, lab 6.")
