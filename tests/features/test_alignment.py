from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks import alignment
from benchmarks.alignment import as_run, score, try_alignment
from features.alignment.match import AlignmentError
from features.alignment.session import align_session
from features.evidence.audio import audio_rows
from features.paradigms.model import Alignment
from pipelines.reading.stimulus_log import parse_day, read_days
from pipelines.simulation import bedside
from pipelines.simulation.bedside import Setup

EVEN = Setup(layout="E", pause_s=(1.5, 1.5), has_prompt=False)


def session(folder, setup, *, edit_audio=None, edit_log=None, settings=None, started=None):
    rng = np.random.default_rng(5)
    played = bedside.schedule(setup, rng)
    audio = bedside.audio(setup, played, int(played[-1].end_s + 20), rng)
    logged = edit_log(played) if edit_log else played
    logs = parse_day(list(read_days(bedside.write_log(folder, "sim", setup, logged, rng)).values()))
    run = as_run(edit_audio(audio, played) if edit_audio else audio, setup)
    return played, align_session(
        [replace(run, started=started or run.started)], logs, settings or Alignment()
    )


def silence(audio, _):
    return np.random.default_rng(0).normal(5000, 10, len(audio))


@pytest.mark.slow
def test_mixed_difficulties_align_with_no_wrong_label(tmp_path):
    tally = alignment.run(tmp_path, range(24))
    assert tally["aligned"] >= 23
    assert tally["punctual"] >= 0.99 * tally["tones"]
    assert tally["wrong"] == tally["foreign"] == 0


@pytest.mark.parametrize("layout", "ABCDE")
@pytest.mark.parametrize("shape", bedside.SHAPES)
def test_every_layout_and_shape_places_every_tone(tmp_path, layout, shape):
    setup = Setup(layout=layout, shape=shape, amplitude_uv=-300)
    tally = score(*try_alignment(tmp_path, setup, np.random.default_rng(1)))
    assert (tally["punctual"], tally["wrong"]) == (100, 0)


def test_the_logs_clock_gives_a_true_instant(tmp_path):
    setup = Setup(header_offset_s=-7 * 3600 + 431)
    assert abs((session(tmp_path, setup)[1].runs[0].started - setup.started).total_seconds()) < 0.1


def test_a_silent_channel_is_refused(tmp_path):
    with pytest.raises(AlignmentError, match="no train of tones"):
        session(tmp_path, Setup(), edit_audio=silence)


def test_even_blocks_need_a_clock_or_a_pulse(tmp_path):
    with pytest.raises(AlignmentError, match="evenly spaced"):
        session(tmp_path, EVEN)
    for setup in (replace(EVEN, has_pulse=True), replace(EVEN, layout="D")):
        played, aligned = session(tmp_path, setup)
        assert score(played, aligned.runs[0].events)["punctual"] == 100


def test_only_a_pulse_can_say_which_of_several_even_blocks_were_logged(tmp_path):
    def middle(played):
        return [replace(block, is_logged=1 <= index <= 4) for index, block in enumerate(played)]

    setup = replace(EVEN, layout="D", n_blocks=6, missed_share=0.04)
    with pytest.raises(AlignmentError, match="ambiguous"):
        session(tmp_path, setup, edit_log=middle)
    played, aligned = session(tmp_path, replace(setup, has_pulse=True), edit_log=middle)
    assert score(middle(played), aligned.runs[0].events)["wrong"] == 0


def test_blocks_that_all_lack_their_first_tone_are_refused(tmp_path):
    def without_firsts(audio, played):
        for block in played:
            first = int(block.tones_s[0] * 512)
            audio[first : first + 60] = 5000
        return audio

    with pytest.raises(AlignmentError, match="ambiguous"):
        session(tmp_path, Setup(), edit_audio=without_firsts)


def test_a_log_with_the_right_times_and_other_labels_is_refused_where_pitch_shows(tmp_path):
    def relabelled(played):
        return [replace(block, labels=block.labels[:5] + block.labels[:4:-1]) for block in played]

    with pytest.raises(AlignmentError, match="rare tones that are heard"):
        session(tmp_path, Setup(), edit_log=relabelled)


def test_a_clipped_file_keeps_the_blocks_that_it_holds(tmp_path):
    _, aligned = session(
        tmp_path,
        Setup(idle_s=60),
        edit_audio=lambda audio, played: audio[: int(played[3].start_s) * 512],
    )
    assert [block["null_reason"] for block in aligned.blocks] == [
        None,
        None,
        None,
        "outside the recording",
    ]


def test_placing_tones_from_the_log_alone_is_opt_in_and_needs_a_zone(tmp_path):
    options = {"edit_audio": silence, "settings": Alignment(allow_log_only=True)}
    with pytest.raises(AlignmentError, match="time zone"):
        session(tmp_path, Setup(layout="D"), **options)
    played, aligned = session(
        tmp_path, Setup(layout="D"), started=datetime(2025, 8, 14, 21, tzinfo=UTC), **options
    )
    assert {block["method"] for block in aligned.blocks} == {"log_only"}
    assert score(played, aligned.runs[0].events)["punctual"] == 100


def test_only_the_stretches_near_tones_are_kept(tmp_path):
    (run,) = session(tmp_path, Setup(first_block_s=900))[1].runs
    assert sum(stop - start for start, stop in run.spans) < 170
    assert sum(event.is_lead_in for event in run.events) == 20


@pytest.mark.parametrize("seed", range(4))
def test_a_file_that_holds_one_of_two_identical_sets_of_blocks_is_refused(tmp_path, seed):
    def twice(played):
        rng = np.random.default_rng(seed)
        return bedside.schedule(replace(EVEN, first_block_s=-180), rng) + played

    with pytest.raises(AlignmentError, match="ambiguous"):
        session(tmp_path, replace(EVEN, layout="D", shape="envelope"), edit_log=twice)


@pytest.mark.parametrize("layout", "BD")
@pytest.mark.parametrize("n_masked", [4, 6, 13])
def test_noise_over_the_start_of_a_block_shifts_no_label(tmp_path, layout, n_masked):
    def masked(audio, played):
        first, stop = (int(512 * time_s) for time_s in played[1].tones_s[[0, n_masked - 1]])
        audio[first - 50 : stop + 100] += np.random.default_rng(0).normal(
            0, 300, stop - first + 150
        )
        return audio

    played, aligned = session(
        tmp_path, Setup(layout=layout, shape="clicks", idle_s=60), edit_audio=masked
    )
    tally = score(played, aligned.runs[0].events)
    assert (tally["wrong"], tally["tones"]) == (0, 100 - n_masked if n_masked < 8 else 75)


def test_a_known_zone_chooses_between_sittings_that_are_hours_apart(tmp_path):
    def twice(played):
        return (
            bedside.schedule(replace(EVEN, first_block_s=-9000), np.random.default_rng(0)) + played
        )

    _, aligned = session(tmp_path, replace(EVEN, layout="D"), edit_log=twice, started=EVEN.started)
    assert [block["is_aligned"] for block in aligned.blocks] == [False] * 4 + [True] * 4


@pytest.mark.parametrize("layout", "BE")
def test_the_audio_that_is_kept_lost_most_tones_and_says_when_they_were_due(tmp_path, layout):
    def muted(played):
        return {8: played[7].tones_s[10:13], 4: played[3].tones_s}

    def mute(audio, played):
        for onset_s in np.concatenate([*muted(played).values()]):
            first = round((onset_s - 0.02) * bedside.RATE_HZ)
            audio[first : first + round(0.15 * bedside.RATE_HZ)] = 5000
        return audio

    setup = Setup(layout=layout, n_blocks=9, idle_s=20, has_pulse=True)
    played, aligned = session(tmp_path, setup, edit_audio=mute)
    rows = audio_rows(aligned.audio)
    assert ([row["block"] for row in rows[:2]], len(rows)) == ([4, 8], 6)
    for row in rows[:2]:
        np.testing.assert_allclose(row["unheard_s"], muted(played)[row["block"]], atol=0.15)
