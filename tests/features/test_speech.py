"""Placing a day's speech on its audio. All of it is simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.alignment import as_run
from benchmarks.day import judge, placed, real_commands, run_days
from features.alignment.match import AlignmentError
from features.paradigms.resolve import builtin
from pipelines.reading.event_sources import StimulusLog
from pipelines.reading.stimulus_log import only, read_days
from pipelines.simulation import day as simulated
from pipelines.simulation.bedside import RATE_HZ, Setup
from pipelines.simulation.day import DaySetup
from tests.helpers import needs_data, paradigm

SPOKEN = ("commands", "language", "voice")
SHORT = DaySetup(Setup(layout="D"), SPOKEN, n_runs=2, n_streams=8, n_voices=12)
FIXED = Setup(layout="E", pause_s=(1.5, 1.5))


def played(folder, setup, *, edit_audio=None, edit_day=None, commands=None):
    """Return a day as it was played, its log and its recording."""
    rng = np.random.default_rng(3)
    day = simulated.schedule(setup, rng, commands)
    audio = simulated.audio(day, int(day.end_s + 20), rng)
    log = simulated.write_log(folder, "sim", edit_day(day) if edit_day else day, rng)
    return day, log, as_run(edit_audio(audio, day) if edit_audio else audio, setup.tones)


def counts(day, log, run):
    """How many of each task's trials are placed, or None if it is refused. None may be wrong."""
    found = {}
    for task, events in placed(log, run).items():
        tally = None if isinstance(events, Exception) else judge(day, task, events)[0]
        assert not (tally and tally["wrong"]), task
        found[task] = tally and tally["placed"]
    return found


def aligned(log, run, settings):
    rows = list(read_days(log).values())
    source = StimulusLog(rows=only(rows, settings.alignment.log_task), context=only(rows))
    return source.aligned([run], settings)


def silence(audio, sounds):
    for said in sounds:
        part = audio[int(said.start_s * RATE_HZ) : int(said.stop_s * RATE_HZ) + 1]
        part[:] = np.random.default_rng(0).normal(5000, 10, len(part))
    return audio


@pytest.mark.slow
@needs_data
def test_whole_days_with_the_real_commands_are_placed_with_no_wrong_label(tmp_path):
    tallies = run_days(tmp_path, range(2))
    assert len(real_commands()) == 4
    assert tallies["all"]["aligned"] == 2
    assert sum(tally["wrong"] for tally in tallies.values()) == 0


@pytest.mark.parametrize(
    ("layout", "audio_input", "has_command_rows"),
    [
        ("A", "aliased", False),
        ("B", "filtered", False),
        ("C", "rectified", False),
        ("D", "filtered", False),
        ("E", "rectified", False),
        ("E", "aliased", True),
    ],
)
def test_every_layout_places_every_trial(tmp_path, layout, audio_input, has_command_rows):
    tones = Setup(layout=layout, amplitude_uv=-300, drift_ppm=250, idle_s=400)
    setup = replace(SHORT, tones=tones, audio_input=audio_input, has_command_rows=has_command_rows)
    day, log, run = played(tmp_path, replace(setup, paused_share=0.2))
    assert counts(day, log, run) == {"commands": 32, "language": 8, "voice": 12}
    events = placed(log, run)["commands"]
    assert [(event.block, "left" in event.labels) for event in events] == (
        [(1, False)] * 16 + [(2, True)] * 16
    )


def test_another_labs_commands_need_no_settings(tmp_path):
    noise = np.random.default_rng(0).standard_normal
    lengths = {"keep": 30_000, "stop": 26_000}
    commands = {
        f"{side}_{name}": np.pad(noise(n), (1000, 3000))
        for side in ("left", "right")
        for name, n in lengths.items()
    }
    setup = replace(SHORT, tones=Setup(layout="B"), tasks=("commands",))
    assert counts(*played(tmp_path, setup, commands=commands)) == {"commands": 32}


@pytest.mark.parametrize("layout", "BCE")
def test_a_lost_first_command_costs_its_pair_and_shifts_no_label(tmp_path, layout):
    def without_firsts(audio, day):
        return silence(audio, day.logged("keep")[::8])

    setup = replace(SHORT, tones=Setup(layout=layout, has_prompt=False))
    assert counts(*played(tmp_path, setup, edit_audio=without_firsts))["commands"] == 28
    # With no other task to hold the clock, the runs fit as well one command along.
    alone = replace(setup, tasks=("commands",))
    assert counts(*played(tmp_path, alone, edit_audio=without_firsts)) == {"commands": None}


@pytest.mark.parametrize("layout", "BC")
def test_commands_that_are_logged_one_command_late_are_refused(tmp_path, layout):
    def late(stimulus):
        sounds = [replace(said, start_s=said.start_s + 12.8) for said in stimulus.sounds]
        return replace(
            stimulus, start_s=stimulus.start_s + 12.8, end_s=stimulus.end_s + 12.8, sounds=sounds
        )

    def with_late_runs(day):
        return replace(day, stimuli=[late(s) if s.task == "commands" else s for s in day.stimuli])

    tones = Setup(layout=layout, has_prompt=False)
    setup = replace(SHORT, tones=tones, tasks=("language", "commands"), n_streams=24)
    found = counts(*played(tmp_path, setup, edit_day=with_late_runs))
    assert found == {"commands": None, "language": 24}


def test_a_run_with_a_pause_inside_its_row_is_left_out(tmp_path):
    rng = np.random.default_rng(0)
    day = simulated.schedule(replace(SHORT, tasks=("language", "commands"), n_runs=3), rng)
    run = day.stimuli[-1]
    later = [replace(s, start_s=s.start_s + 17, stop_s=s.stop_s + 17) for s in run.sounds[3:]]
    day.stimuli[-1] = replace(run, sounds=run.sounds[:4] + later, end_s=run.end_s + 17)
    audio = as_run(simulated.audio(day, int(day.end_s + 20), rng), SHORT.tones)
    assert counts(day, simulated.write_log(tmp_path, "sim", day, rng), audio)["commands"] == 32


def test_a_period_with_talk_in_it_is_dropped_with_its_pair_and_reported(tmp_path):
    def with_talk(audio, day):
        first = int((day.logged("stop")[2].stop_s + 5) * RATE_HZ)
        audio[first : first + 900] += np.random.default_rng(0).normal(0, 200, 900)
        return audio

    _, log, run = played(tmp_path, SHORT, edit_audio=with_talk)
    session = aligned(log, run, builtin("command-following"))
    assert [row["trial"] for row in session.blocks if not row["is_aligned"]] == [5, 6]
    assert [finding.code for finding in session.runs[0].findings] == ["unplaced_trials"]


def test_the_true_length_of_a_stream_comes_from_its_words(tmp_path):
    def with_long_rows(day):
        return replace(day, stimuli=[replace(s, end_s=s.end_s + 0.6) for s in day.stimuli])

    _, log, run = played(tmp_path, replace(SHORT, tasks=("language",)), edit_day=with_long_rows)
    (found,) = aligned(log, run, paradigm("language-tracking", periods={"length_s": 15})).runs
    assert (found.events[0].duration_s, found.findings) == (pytest.approx(15.38, abs=0.01), ())
    (found,) = aligned(log, run, paradigm("language-tracking", cycles={"word": 40})).runs
    assert [finding.code for finding in found.findings] == ["no_word_rhythm"]


def test_a_log_in_whole_seconds_places_as_exactly(tmp_path):
    day, log, run = played(tmp_path, replace(SHORT, tones=Setup(layout="A")))
    log.write_text(re.sub(r"(\d{10})\.\d+", r"\1", log.read_text()))
    assert counts(day, log, run) == {"commands": 32, "language": 8, "voice": 12}


def test_each_paradigm_says_how_exact_its_onsets_must_be(tmp_path):
    day, log, run = played(tmp_path, replace(SHORT, tones=Setup(layout="D", amplitude_uv=36)))
    assert counts(day, log, run)["commands"] == 32
    with pytest.raises(AlignmentError, match="familiar-voice needs 50 ms"):
        aligned(log, run, builtin("familiar-voice"))
    assert aligned(log, run, paradigm("familiar-voice", alignment={"max_error_ms": 2000})).runs


def test_a_task_that_was_never_heard_fails_alone(tmp_path):
    def without_words(audio, day):
        return silence(audio, day.logged("language"))

    setup = replace(SHORT, tones=FIXED, tasks=("commands", "language"), n_streams=40)
    found = counts(*played(tmp_path, setup, edit_audio=without_words))
    assert found == {"commands": 32, "language": None}


def test_another_days_log_is_refused(tmp_path):
    def another(_):
        return simulated.schedule(SHORT, np.random.default_rng(9))

    assert counts(*played(tmp_path, SHORT, edit_day=another)) == dict.fromkeys(SPOKEN)


def test_voices_in_another_order_are_refused_though_every_time_fits(tmp_path):
    def shuffled(day):
        labels = np.random.default_rng(0).permutation([s.sounds[0].label for s in day.stimuli])
        pairs = zip(day.stimuli, labels, strict=True)
        return replace(
            day, stimuli=[replace(s, sounds=[replace(s.sounds[0], label=x)]) for s, x in pairs]
        )

    setup = DaySetup(replace(FIXED, has_pulse=True), ("voice",), n_voices=20)
    assert counts(*played(tmp_path, setup)) == {"voice": 20}
    with pytest.raises(AlignmentError, match="sound the same have different labels"):
        aligned(*played(tmp_path, setup, edit_day=shuffled)[1:], builtin("familiar-voice"))


def test_a_click_before_a_voice_is_not_taken_for_its_onset(tmp_path):
    def with_clicks(audio, day):
        for said in day.logged("familiar")[:2]:
            first = int((said.start_s + said.sound.pieces_s[0, 0] - 0.3) * RATE_HZ)
            audio[first : first + 80] += np.random.default_rng(0).normal(0, 300, 80)
        return audio

    assert counts(*played(tmp_path, SHORT, edit_audio=with_clicks))["voice"] == 10


def test_speech_places_tones_that_are_too_even_to_place_alone(tmp_path):
    setup = DaySetup(FIXED, ("oddball", "voice"), n_voices=20)
    day, log, run = played(tmp_path, setup)
    assert counts(day, log, run) == {"oddball": 100, "voice": 20}
    blocks = aligned(log, run, builtin("bedside-oddball")).blocks
    assert {block["method"] for block in blocks} == {"audio_and_speech"}
    # Evenly spaced words would fit any log, so they vouch for no tone's label.
    even = replace(setup, tasks=("oddball", "language"), n_streams=8)
    assert counts(*played(tmp_path, even)) == {"oddball": None, "language": 8}


def test_a_clock_that_restarts_is_fitted_anew(tmp_path):
    day, log, run = played(tmp_path, replace(SHORT, tones=Setup(layout="E"), tasks=SPOKEN[:2]))
    zero_s = float(log.read_text().splitlines()[1].split(",")[-2]) + 400

    def restarted(times):
        return f"language,{times[1]},{float(times[2]) - zero_s},{float(times[3]) - zero_s}"

    log.write_text(re.sub(r'language,(".*"),([\d.]+),([\d.]+)', restarted, log.read_text()))
    assert counts(day, log, run) == {"commands": 32, "language": 8}


def test_a_clipped_file_keeps_the_pairs_that_it_holds(tmp_path):
    def clipped(audio, day):
        return audio[: int((day.logged("stop")[11].stop_s + 4) * RATE_HZ)]

    setup = replace(SHORT, tasks=("language", "commands", "voice"))
    found = counts(*played(tmp_path, setup, edit_audio=clipped))
    assert found == {"commands": 22, "language": 8, "voice": None}
