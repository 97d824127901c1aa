"""A simulated bedside day: commands, language, voices and tones, with their audio and log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from features.alignment.log import COMMANDS, LANGUAGE, ODDBALL, VOICE
from features.signals import Floats
from pipelines.simulation import battery, bedside
from pipelines.simulation.bedside import RATE_HZ, LogRow, Played, Setup
from pipelines.simulation.speech import Sound, Speaker, made_up_commands

NAMES = ("Jane Doe", "Ann Other", "John Roe", "Max Muster")
_PROMPT_S, _PROMPT_WAIT_S = 3.8, 2.0
_VOICE_TYPES = {
    "A": ("loved_one", "control"),
    "E": ("familiar", "unfamiliar"),
} | dict.fromkeys("BCD", ("loved_one_voice", "control"))


@dataclass(frozen=True)
class DaySetup:
    """`tones` also gives the layout, the clocks, the gaps and the noise.

    With `has_command_rows`, layout E has a row for each command and not for each run. A share of
    the stimuli is cut off by a pause and played again, and only the second attempt is logged.
    """

    tones: Setup = field(default_factory=Setup)
    tasks: tuple[str, ...] = (ODDBALL, COMMANDS, LANGUAGE, VOICE)
    n_runs: int = 6
    n_streams: int = 72
    n_voices: int = 50
    is_interleaved: bool = False
    has_command_rows: bool = False
    paused_share: float = 0
    audio_input: str = "aliased"
    latency_s: tuple[float, float] = (0.01, 0.04)


@dataclass(frozen=True)
class Said:
    """One sound, which is cut off at `stop_s`. Prompts have the label `prompt`."""

    label: str
    sound: Sound
    start_s: float
    stop_s: float


@dataclass(frozen=True)
class Stimulus:
    """What the program plays and then logs: a trial, a voice, a run of commands or one pair."""

    task: str
    start_s: float
    end_s: float
    sounds: list[Said]
    is_logged: bool = True
    side: str = ""
    cycle: int = 1


@dataclass(frozen=True)
class Day:
    setup: DaySetup
    blocks: list[Played]
    stimuli: list[Stimulus]

    @property
    def end_s(self) -> float:
        return max([each.end_s for each in self.blocks] + [each.end_s for each in self.stimuli])

    def logged(self, *labels: str) -> list[Said]:
        return [
            s for each in self.stimuli if each.is_logged for s in each.sounds if s.label in labels
        ]


Play = Callable[[float], Stimulus]


def schedule(
    setup: DaySetup, rng: np.random.Generator, commands: Mapping[str, Floats] | None = None
) -> Day:
    """`commands` are recordings at 8 kHz, by names such as left_keep. Else they are made up."""
    speaker = Speaker(commands or made_up_commands(rng), setup.audio_input)
    makers = {COMMANDS: _runs, LANGUAGE: _streams, VOICE: _voices}
    units: list[tuple[str, list[Play]]] = []
    for task in setup.tasks:
        own = makers[task](setup, speaker, rng) if task in makers else [[]] * setup.tones.n_blocks
        units += [(task, plays) for plays in own]
    if setup.is_interleaved:
        units = [units[index] for index in rng.permutation(len(units))]
    day, now_s = Day(setup, [], []), setup.tones.first_block_s
    for task, group in groupby(units, key=lambda unit: unit[0]):
        plays = [unit[1] for unit in group]
        if task == ODDBALL:
            tones = replace(setup.tones, n_blocks=len(plays), first_block_s=now_s, idle_s=0)
            day.blocks.extend(bedside.schedule(tones, rng))
            now_s = day.blocks[-1].end_s + rng.uniform(*setup.tones.pause_s)
        for play in (each for unit in plays for each in unit):
            if rng.random() < setup.paused_share:
                day.stimuli.append(_cut_off(play(now_s), rng))
                now_s = day.stimuli[-1].end_s + rng.uniform(3, 90)
            day.stimuli.append(play(now_s))
            now_s = day.stimuli[-1].end_s + rng.uniform(*setup.tones.pause_s)
        now_s += setup.tones.idle_s * rng.random() * (not setup.is_interleaved)
    return day


def _cut_off(stimulus: Stimulus, rng: np.random.Generator) -> Stimulus:
    stop_s = rng.uniform(stimulus.start_s, stimulus.end_s)
    sounds = [
        replace(s, stop_s=min(s.stop_s, stop_s)) for s in stimulus.sounds if s.start_s < stop_s
    ]
    return replace(stimulus, end_s=stop_s, sounds=sounds, is_logged=False)


def _in_turn(
    task: str, steps: Sequence[tuple[str, Sound, float]], setup: DaySetup, rng: np.random.Generator
) -> Play:
    """Each step is a sound with its label, and the wait after it."""

    def play(start_s: float) -> Stimulus:
        now_s, sounds = start_s, []
        for label, sound, wait_s in steps:
            now_s += rng.uniform(*setup.latency_s)
            sounds.append(Said(label, sound, now_s, now_s + sound.length_s))
            now_s += sound.length_s + wait_s
        return Stimulus(task, start_s, now_s, sounds)

    return play


def _runs(setup: DaySetup, speaker: Speaker, rng: np.random.Generator) -> Iterator[list[Play]]:
    prompt = [
        ("prompt", speaker.talk(_PROMPT_S, 0.1, rng), _PROMPT_WAIT_S)
    ] * setup.tones.has_prompt

    def played(steps: Sequence[tuple[str, Sound, float]], side: str, cycle: int) -> Play:
        play = _in_turn(COMMANDS, steps, setup, rng)
        return lambda start_s: replace(play(start_s), side=side, cycle=cycle)

    for side in (("right", "left")[run % 2] for run in range(setup.n_runs)):
        pair = [(x, speaker.command(f"{side}_{x}"), battery.PERIOD_S) for x in ("keep", "stop")]
        if setup.has_command_rows:
            yield [played(prompt * (cycle == 1) + pair, side, cycle) for cycle in range(1, 9)]
        else:
            yield [played(prompt + 8 * pair, side, 1)]


def _streams(setup: DaySetup, speaker: Speaker, rng: np.random.Generator) -> Iterator[list[Play]]:
    for _ in range(setup.n_streams):
        yield [_in_turn(LANGUAGE, [(LANGUAGE, speaker.stream(rng), 0)], setup, rng)]


def _voices(setup: DaySetup, speaker: Speaker, rng: np.random.Generator) -> Iterator[list[Play]]:
    length_s = 2.7 if setup.tones.layout == "A" else 10
    familiar, *others = (speaker.talk(length_s, rng.uniform(0, 0.5), rng) for _ in NAMES)
    for index in rng.permutation(setup.n_voices):
        label, sound = ("unfamiliar", others[index % 3]) if index % 2 else ("familiar", familiar)
        yield [_in_turn(VOICE, [(label, sound, 0)], setup, rng)]


def audio(day: Day, duration_s: int, rng: np.random.Generator) -> Floats:
    signal = bedside.audio(day.setup.tones, day.blocks, duration_s, rng)
    for said in (each for stimulus in day.stimuli for each in stimulus.sounds):
        first, stop = (int(np.ceil(edge_s * RATE_HZ)) for edge_s in (said.start_s, said.stop_s))
        lags_s = np.arange(first, min(stop, len(signal))) / RATE_HZ - said.start_s
        signal[first:stop] += 0.5 * day.setup.tones.amplitude_uv * said.sound.at(lags_s)
    return signal


def write_log(folder: Path, patient: str, day: Day, rng: np.random.Generator) -> Path:
    def rows(clock: Callable[[float], float]) -> list[LogRow]:
        logged = [each for each in day.stimuli if each.is_logged]
        return [row for each in logged for row in _rows(each, day.setup, clock)]

    return bedside.write_log(folder, patient, day.setup.tones, day.blocks, rng, rows)


def _rows(stimulus: Stimulus, setup: DaySetup, clock: Callable[[float], float]) -> list[LogRow]:
    layout, side, last = setup.tones.layout, stimulus.side, stimulus.sounds[-1]
    start_s, end_s, prompted = (
        stimulus.start_s,
        stimulus.end_s,
        stimulus.sounds[0].label == "prompt",
    )
    names = {"prompt": "motor_prompt", LANGUAGE: "language_audio", "familiar": "loved_one_voice"}
    names |= {"unfamiliar": "control_voice", "keep": f"{side}_keep", "stop": f"{side}_stop"}
    if stimulus.task == LANGUAGE:
        kind, ids = "lang" if layout == "A" else LANGUAGE, [3, 14, 15]
        details: object = ids if layout in "AB" else f"Sentences: {ids}"
    elif stimulus.task == VOICE:
        is_other = last.label == "unfamiliar"
        kind = _VOICE_TYPES[layout][is_other]
        details = (
            [] if layout in "AB" else f"speaker: {NAMES[1]}" if is_other else f"file: {NAMES[0]}"
        )
    elif setup.has_command_rows:
        keep_s, stop_s = (clock(each.start_s) for each in stimulus.sounds[-2:])
        note = f"{side.title()} {{}} — cycle {stimulus.cycle} of 8"
        return [
            (f"{side}_keep", note.format("keep") + " (with prompt)" * prompted, keep_s, stop_s),
            (f"{side}_stop", note.format("stop"), stop_s, clock(end_s)),
        ]
    else:
        kind = f"{side[0]}cmd" if layout == "A" else f"{side}_command" + "+p" * prompted
        details = (
            []
            if layout in "AB"
            else f"{side.title()} command: 8 cycles" + " (with prompt)" * prompted
        )
        end_s = last.stop_s if layout == "E" else end_s
    if layout == "C":
        details = [
            {"event": names[s.label], "onset_time": clock(s.start_s)} for s in stimulus.sounds
        ]
    return [(kind, details, clock(start_s), clock(end_s))]


def write_day(
    folder: Path,
    patient: str,
    setup: DaySetup,
    rng: np.random.Generator,
    *,
    p3_uv: float = 0,
    motor_drop: float = 0,
    tracking_uv: Mapping[str, float] | None = None,
    all_inputs: bool = False,
) -> Day:
    """Write the EDF and the log of someone who responds to each task by these amounts."""
    day = schedule(setup, rng)
    duration_s = int(day.end_s + 15)
    eeg = bedside.responding(day.blocks, duration_s, rng, p3_uv)
    if keeps := day.logged("keep"):
        battery.add_command_following(eeg, [each.stop_s for each in keeps], rng, motor_drop)
    battery.add_tracking(eeg, [each.start_s for each in day.logged(LANGUAGE)], tracking_uv or {})
    bedside.write_recording(
        folder, patient, setup.tones, eeg, lambda: audio(day, duration_s, rng), rng, all_inputs
    )
    write_log(folder, patient, day, rng)
    return day
