from dataclasses import replace

import numpy as np
import pytest

from benchmarks import battery_cases as cases
from benchmarks.battery import command_row, rate_rows, tracked
from benchmarks.simulated import as_run
from features.discrimination.tables import discrimination_tables
from features.erp.describe import overview_tables, trial_tables
from features.errors import ParadigmError, RecordingError
from pipelines.simulation import battery
from pipelines.simulation.head import CLINICAL_CHANNELS, Response, background, topography
from pipelines.simulation.tasks import Simulated
from tests.helpers import DATA, paradigm, tables_of

SITES = ("F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P3", "P4")


def commands(seed=0, **settings):
    return battery.command_session(
        np.random.default_rng(seed), **{"n_blocks": 2, "names": SITES} | settings
    )


def language(sizes_uv, **settings):
    return battery.language_session(np.random.default_rng(1), sizes_uv, names=SITES, **settings)


def codes(tables):
    return set(tables["doubts"]["rule"])


def test_a_drop_of_the_motor_rhythm_is_command_following():
    tables = tables_of(commands(names=CLINICAL_CHANNELS), paradigm("command-following"))
    row = tables["command_following"].row(0, named=True)
    assert (row["verdict"], row["n_pairs"], row["caveats"]) == ("detected", 16, None)
    assert row["auc"] > 0.95
    assert row["claassen_auc"] > 0.8
    assert row["mu_change_db"] < row["beta_change_db"] < -row["min_detectable_db"]
    largest = tables["command_power"].filter(band="mu").sort("guarded_change_db")["site"][:2]
    assert set(largest) == {"C3", "C4"}
    assert tables["command_pairs"]["block"].to_list() == [1] * 8 + [2] * 8


@pytest.mark.parametrize("trap", ["muscle", "arousal", "drift", "sound"])
def test_what_is_not_willed_does_not_pass(trap):
    session = commands(drop=0, n_blocks=4)
    cases.TRAPS[trap](session, np.random.default_rng(0))
    row = command_row([session])
    assert row["verdict"] == ("not_assessable" if trap == "sound" else "not_detected")
    assert (row["p_unguarded"] < 0.01) == (trap != "drift")


@pytest.mark.parametrize("first", [0, 1])
def test_either_period_may_come_first_and_drift_leaves_no_change(first):
    session = commands(drop=0, n_blocks=1)
    session = replace(session, events=session.events[first:])
    steady = command_row([session])
    session.data[:] *= np.geomspace(1, 8, session.data.shape[1], dtype=np.float32)
    drifting = command_row([session])
    assert drifting["n_pairs"] == 8 - first
    assert drifting["mu_change_db"] == pytest.approx(steady["mu_change_db"], abs=0.05)


def test_a_lost_period_costs_only_its_own_pair():
    session = commands()
    run = as_run(replace(session, events=session.events[:20] + session.events[21:]))
    events = [replace(run.events[0], duration_s=3), *run.events[1:]]
    run = replace(run, events=events, bad_spans=[(events[5].onset_s + 1, events[5].onset_s + 2)])
    tables = tables_of([run], paradigm("command-following"))
    lost = tables["epochs"].filter(is_accepted=False).select("trial", "reject_reason").rows()
    assert lost[:4] == [(1, "wrong_length"), (2, "unpaired"), (5, "unpaired"), (6, "marked_bad")]
    assert tables["command_following"].select("n_pairs", "period_s").row(0) == (13, 10)


@pytest.mark.parametrize(
    ("settings", "n_events", "reason"),
    [
        ({}, 1, "0 usable pairs"),
        ({}, 10, "5 usable pairs"),
        ({"names": ("C3", "Cz", "C4")}, 16, "3 usable sites"),
        ({"names": tuple(set(SITES) - {"C3", "C4"})}, 16, "no motor site"),
        ({"rate_hz": 80}, 16, "muscle cannot be told"),
    ],
)
def test_commands_that_cannot_be_tested_say_why(settings, n_events, reason):
    session = commands(n_blocks=1, **settings)
    row = command_row([replace(session, events=session.events[:n_events])])
    assert (row["verdict"], row["is_testable"]) == ("not_assessable", False)
    assert reason in row["null_reason"]


@pytest.mark.parametrize(("duration_s", "code"), [(0, "assumed_length"), (2.8, "short_periods")])
def test_doubtful_durations_are_a_finding(duration_s, code):
    session = replace(commands(n_blocks=1), duration_s=duration_s)
    assert code in codes(tables_of(session, paradigm("command-following"), None, [overview_tables]))


def test_events_of_another_task_are_refused():
    with pytest.raises(RecordingError, match="no events match the conditions of language-tracking"):
        tables_of(commands(n_blocks=1), paradigm("language-tracking"))


@pytest.mark.skipif(not DATA.exists(), reason="needs ../shared/data")
def test_real_imagery_gives_the_reference_statistics():
    person, _, mu_db, _, pattern, motor, *_ = (
        (DATA / "motor-imagery" / "results.csv").read_text().splitlines()[3].split(",")
    )
    row = command_row(cases.imagery(person))
    found = [row["mu_change_db"], row["pattern_statistic"], row["motor_statistic"]]
    assert found == pytest.approx([float(mu_db), float(pattern), float(motor)], rel=0.01)
    assert (row["verdict"], row["n_pairs"]) == ("detected", 45)


def test_each_rate_has_its_own_verdict_and_follows_the_true_length():
    tables = tables_of(
        language({"word": 2, "phrase": 3}, length_s=14.4), paradigm("language-tracking")
    )
    rows = tables["language_tracking"]
    assert rows["verdict"].to_list() == ["detected", "detected", "not_detected"]
    assert rows["frequency_hz"].to_list() == pytest.approx([48 / 14.4, 24 / 14.4, 12 / 14.4])
    assert rows["caveats"].null_count() == 3
    assert codes(tables) == {"trial_length"}
    spectrum = tables["tracking_spectra"].row(0, named=True)
    peaks = np.sort(np.argsort(spectrum["whitened_coherence"])[-2:])
    assert spectrum["start_hz"] + spectrum["step_hz"] * peaks == pytest.approx(
        [5 / 3, 10 / 3], 1e-3
    )


def test_too_few_trials_of_speech_give_no_numbers():
    rows = tables_of(language({"word": 3}, n_trials=5), paradigm("language-tracking"))
    found = rows["language_tracking"].select("verdict", "p_value", "itpc", "n_trials")
    assert found.rows() == [("not_assessable", None, None, 5)] * 3


def test_ppc_does_not_grow_as_trials_get_fewer():
    few, many = (rate_rows(tracked(as_run(language({}, n_trials=n)))).values() for n in (8, 48))
    assert min(row["itpc"] for row in few) > 1.5 * max(row["itpc"] for row in many)
    assert np.mean([row["ppc"] for row in few]) == pytest.approx(0, abs=0.04)
    assert np.mean([row["ppc"] for row in many]) == pytest.approx(0, abs=0.01)


def test_a_steady_rhythm_under_fixed_gaps_is_told_from_a_response():
    steady = language({}, gaps_s=(1.5, 1.5))
    cases.add_steady_rhythm(steady, 8)
    assert rate_rows(tracked(as_run(steady)))["phrase"]["verdict"] == "not_assessable"
    row = rate_rows(tracked(as_run(language({"phrase": 8}, gaps_s=(1.5, 1.5)))))["phrase"]
    assert row["verdict"] == "detected"
    assert "fixed interval" in row["caveats"]


@pytest.mark.parametrize("has_audio", [True, False])
@pytest.mark.parametrize("leak", ["none", "rectified", "envelope"])
def test_sound_in_the_leads_is_no_plain_detection(leak, has_audio):
    session = language({"word": 2} if leak == "none" else {})
    waveform, envelope = cases.speech(session, np.random.default_rng(0))
    leaked = {"none": 0 * envelope, "rectified": np.abs(waveform), "envelope": envelope}[leak]
    session.data[:] += np.outer(topography(SITES, "T7"), 20 * leaked)
    extracted = tracked(cases.with_audio(session, waveform) if has_audio else as_run(session))
    row = rate_rows(extracted)["word"]
    assert (row["verdict"] == "detected" and not row["caveats"]) == (leak == "none")
    if leak == "rectified":
        assert row["verdict"] == "not_assessable"
        assert [each["rule"] for each in extracted.tables["doubts"]] == ["sound_leak"]


def test_another_lab_needs_only_a_file():
    session = language({"word": 3}, n_trials=8)
    session = replace(session, events=[(onset_s, 7) for onset_s, _ in session.events])
    cycles = {"syllable": 48, "word": False, "phrase": False, "sentence": False}
    own = paradigm("language-tracking", conditions={"speech": [7]}, cycles=cycles)
    rows = tables_of(session, own)["language_tracking"]
    assert rows.select("rate", "verdict").rows() == [("syllable", "detected")]


@pytest.mark.parametrize(
    ("parent", "changes", "message"),
    [
        ("command-following", {"conditions": {"keep": [1]}}, "needs two conditions"),
        ("command-following", {"periods": {"skip_s": 9.5}}, "leave at least 1 s"),
        ("oddball", {"cycles": {"word": 48}}, r"takes no \[cycles\]"),
    ],
)
def test_a_paradigm_that_does_not_fit_its_kind_is_refused(parent, changes, message):
    with pytest.raises(ParadigmError, match=message):
        paradigm(parent, **changes)


def local_global(blocks, local_uv=0, global_uv=0):
    """Each block names its frequent series and its rare one, and opens with 20 of the first."""
    rng, labels = np.random.default_rng(0), []
    for frequent, rare in blocks:
        labels += [frequent] * 19
        for n_frequent in rng.integers(2, 7, 14):
            labels += [frequent] * n_frequent + [rare]
    onsets_s, names = (
        3 + rng.uniform(1.35, 1.65, len(labels)).cumsum(),
        ("Fz", "Cz", "Pz", "T7", "T8"),
    )
    data = background(names, 128 * int(onsets_s[-1] + 4), 128, 4, rng)
    session = Simulated(names, data, 128, list(zip(onsets_s, labels, strict=True)))
    session.add(Response("Fz", local_uv, 150, 30), onsets_s[np.char.startswith(labels, "LD")])
    session.add(Response("Pz", global_uv, 450, 80), onsets_s[np.char.endswith(labels, "GD")])
    measurers = [overview_tables, trial_tables, discrimination_tables]
    return tables_of(session, paradigm("local-global"), None, measurers)


@pytest.mark.parametrize(
    ("sizes_uv", "verdicts"),
    [((-5, 0), ["detected", "not_detected"]), ((0, 8), ["not_detected", "detected"])],
)
def test_local_and_global_contrasts_are_tested_apart(sizes_uv, verdicts):
    tables = local_global([("LSGS", "LDGD"), ("LDGS", "LSGD")], *sizes_uv)
    assert tables["discrimination"]["contrast"].to_list() == [
        "different vs same",
        "rare vs frequent",
    ]
    assert tables["discrimination"]["verdict"].to_list() == verdicts
    assert 42 <= tables["epochs"].filter(epoch_set="main")["is_lead_in"].sum() <= 50
    assert "entangled_contrasts" not in codes(tables)


def test_one_kind_of_block_cannot_tell_local_from_global():
    assert "entangled_contrasts" in codes(local_global([("LSGS", "LDGD")]))
