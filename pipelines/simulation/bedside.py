"""A simulated bedside oddball: its schedule, its audio input, its log and its EDF."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from operator import itemgetter
from pathlib import Path

import edfio
import numpy as np

from features.alignment.log import PROMPT_S
from features.signals import Floats
from pipelines.simulation.head import CLINICAL_CHANNELS, Response, add_blinks, background
from pipelines.simulation.tasks import Simulated, edf_signals, write_edf

RATE_HZ = 512
SHAPES = ("burst", "clicks", "envelope")
# A type, its list or notes, and its start and end.
LogRow = tuple[str, object, float, float]
_OTHER_INPUTS = (
    "IO1 IO2 EMG1 EMG2 ECGL ECGR LAT1 LAT2 RAT1 RAT2 RESP ABD FLOW SNORE DIF5 DIF6 POS OSAT PR"
)


@dataclass(frozen=True)
class Setup:
    """The difficulties of one session. Pauses are drawn from `pause_s`, some longer by `idle_s`."""

    layout: str = "B"
    shape: str = "burst"
    amplitude_uv: float = 400
    noise_uv: float = 10
    hum_uv: float = 0
    n_blocks: int = 4
    first_block_s: float = 20
    pause_s: tuple[float, float] = (1.2, 2.2)
    idle_s: float = 0
    has_prompt: bool = True
    has_pulse: bool = False
    has_abandoned_block: bool = False
    missed_share: float = 0
    strays_per_minute: float = 0
    drift_ppm: float = 0
    started: datetime = datetime(2025, 8, 14, 21, 0, tzinfo=UTC)
    header_offset_s: float = -7 * 3600

    @property
    def tone_s(self) -> float:
        return 0.1 if self.layout in "ABC" else 0.03


@dataclass(frozen=True)
class Played:
    """One block as it was played, in seconds from the start of the recording."""

    start_s: float
    tones_s: Floats
    labels: list[str]
    end_s: float
    is_logged: bool


def schedule(setup: Setup, rng: np.random.Generator) -> list[Played]:
    blocks, now_s = [], setup.first_block_s
    abandoned = int(rng.integers(setup.n_blocks)) if setup.has_abandoned_block else -1
    for index in range(setup.n_blocks + setup.has_abandoned_block):
        n_tones = int(rng.integers(3, 20)) if index == abandoned else 25
        # The older program plays each tone by its own call and polls every 50 ms.
        intervals_s = (
            1.095 + rng.uniform(0, 0.05, n_tones) if setup.layout in "ABC" else np.ones(n_tones)
        )
        first_s = (
            now_s + PROMPT_S * setup.has_prompt + rng.uniform(0, 0.05) * (setup.layout in "ABC")
        )
        times_s = first_s + np.r_[0, intervals_s.cumsum()]
        labels = [
            "rare" if tone >= 5 and rng.random() < 0.2 else "standard" for tone in range(n_tones)
        ]
        blocks.append(Played(now_s, times_s[:-1], labels, times_s[-1], index != abandoned))
        now_s = times_s[-1] + rng.uniform(*setup.pause_s)
        now_s += (
            rng.uniform(3, 20)
            if index == abandoned
            else setup.idle_s * rng.random() * (rng.random() < 0.6)
        )
    return blocks


def audio(setup: Setup, blocks: list[Played], duration_s: int, rng: np.random.Generator) -> Floats:
    times_s = np.arange(duration_s * RATE_HZ) / RATE_HZ
    signal = (
        5000
        + rng.normal(0, setup.noise_uv, len(times_s))
        + setup.hum_uv * np.sin(2 * np.pi * 60 * times_s)
    )

    def during(start_s: float, length_s: float) -> tuple[Floats, Floats]:
        first, stop = (int(np.ceil(edge * RATE_HZ)) for edge in (start_s, start_s + length_s))
        return signal[first:stop], times_s[first:stop] - start_s

    for block in blocks:
        if setup.has_prompt:
            part, lags_s = during(block.start_s, 2.06)
            syllables = np.maximum(np.sin(2 * np.pi * rng.uniform(2, 4) * lags_s), 0)
            part += setup.amplitude_uv * syllables * rng.normal(0, 0.6, len(part))
        for onset_s, label in zip(block.tones_s, block.labels, strict=True):
            part, lags_s = during(onset_s, setup.tone_s)
            if rng.random() >= setup.missed_share:
                part += setup.amplitude_uv * _tone(setup, lags_s, 2000 if label == "rare" else 1000)
    for start_s in rng.uniform(
        0, duration_s - 1, rng.poisson(setup.strays_per_minute * duration_s / 60)
    ):
        part, _ = during(start_s, rng.uniform(0.005, 0.2))
        part += rng.normal(0, abs(setup.amplitude_uv) * rng.uniform(0.2, 1), len(part))
    if setup.has_pulse:
        part, lags_s = during(_pulse_s(setup), 1)
        part += 0.5 * setup.amplitude_uv * np.sign(np.sin(2 * np.pi * 100 * lags_s))
    return signal


def _tone(setup: Setup, lags_s: Floats, pitch_hz: float) -> Floats:
    if setup.shape == "clicks":
        return np.r_[1, np.zeros(len(lags_s) - 2), -1]
    ramp = np.clip(np.minimum(lags_s, setup.tone_s - lags_s) / 0.005, 0, 1)
    return ramp * np.sin(2 * np.pi * pitch_hz * lags_s) if setup.shape == "burst" else ramp


def _pulse_s(setup: Setup) -> float:
    return setup.first_block_s - 8


def write_log(
    folder: Path,
    patient: str,
    setup: Setup,
    blocks: list[Played],
    rng: np.random.Generator,
    other_rows: Callable[[Callable[[float], float]], list[LogRow]] = lambda _: [],
) -> Path:
    """`other_rows` makes the rows of other tasks, given the log's clock."""
    date = f"{setup.started + timedelta(seconds=setup.header_offset_s):%Y-%m-%d}"
    zero_s = rng.uniform(100, 9e4) if setup.layout == "E" else setup.started.timestamp()

    def clock(time_s: float) -> float:
        return round(float(zero_s + time_s * (1 + setup.drift_ppm / 1e6) + rng.normal(0, 0.001)), 4)

    timed = sorted([*_tone_rows(setup, blocks, clock), *other_rows(clock)], key=itemgetter(2))
    rows: list[list[object]]
    if setup.layout in "DE":
        header = ["stim_type", "notes", "start_time", "end_time"]
        rows = [*map(list, timed), ["session_note", "simulated", "", ""]]
    else:
        header = ["trial_type", "sentences", "start_time", "end_time", "duration"]
        rows = [[*row, row[3] - row[2]] for row in timed]
    header, rows = ["patient_id", "date", *header], [[patient, date, *row] for row in rows]
    name = f"{patient}_{date}_stimulus_results.csv"
    if setup.layout == "A":
        name, header = "patient_df.csv", ["", *header]
        rows = [[index, *row] for index, row in enumerate(rows)]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return folder / name


def _tone_rows(
    setup: Setup, blocks: list[Played], clock: Callable[[float], float]
) -> Iterator[LogRow]:
    kind = "oddball+p" if setup.has_prompt else "oddball"
    if setup.layout in "DE" and setup.has_pulse:
        yield "manual_sync_pulse", "", (start_s := clock(_pulse_s(setup))), start_s + 1
    for block in (each for each in blocks if each.is_logged):
        tones = [(f"{label}_tone", t) for label, t in zip(block.labels, block.tones_s, strict=True)]
        if setup.layout in "DE":
            yield from ((kind, name, clock(t), clock(t + setup.tone_s)) for name, t in tones)
            continue
        tones = [("oddball_prompt", block.start_s)] * setup.has_prompt + tones
        events = [{"event": name, "onset_time": clock(t)} for name, t in tones]
        yield (
            kind,
            events if setup.layout == "C" else block.labels,
            clock(block.start_s),
            clock(block.end_s),
        )


def responding(
    blocks: list[Played],
    duration_s: int,
    rng: np.random.Generator,
    p3_uv: float,
    noise_uv: float = 6,
) -> Simulated:
    """EEG with blinks, and with a response to the tones."""
    data = background(CLINICAL_CHANNELS, duration_s * RATE_HZ, RATE_HZ, noise_uv, rng)
    eeg = Simulated(CLINICAL_CHANNELS, data, RATE_HZ, [])
    add_blinks(eeg.data, eeg.names, RATE_HZ, rng.uniform(1, duration_s - 1, duration_s // 15), rng)
    tones = [tone for block in blocks for tone in zip(block.tones_s, block.labels, strict=True)]
    eeg.add(Response("Cz", -p3_uv / 2, 85, 18), [time_s for time_s, _ in tones])
    eeg.add(Response("Pz", p3_uv, 430, 85), [time_s for time_s, label in tones if label == "rare"])
    return eeg


def write_recording(
    folder: Path,
    patient: str,
    setup: Setup,
    eeg: Simulated,
    make_audio: Callable[[], Floats],
    rng: np.random.Generator,
    all_inputs: bool,
) -> None:
    """Write `edf/<patient>_<date>.EDF`. `all_inputs` gives a clinical file's 50 signals."""
    many = [f"DC{n}" for n in range(2, 11)] + _OTHER_INPUTS.split()
    signals = edf_signals(eeg)
    for name in many if all_inputs else ["DC6", "DC7", "ECGL"]:
        data = make_audio() if name == "DC7" else rng.normal(0, 8, eeg.data.shape[1])
        signals.append(
            edfio.EdfSignal(np.asarray(data, float), RATE_HZ, label=name, physical_dimension="uV")
        )
    local = (setup.started + timedelta(seconds=setup.header_offset_s)).replace(tzinfo=None)
    write_edf(folder / "edf" / f"{patient}_{local:%Y%m%d}.EDF", signals, local)


def write_patient(
    folder: Path,
    patient: str,
    setup: Setup,
    rng: np.random.Generator,
    *,
    p3_uv: float = 0,
    noise_uv: float = 6,
    duration_s: int | None = None,
    all_inputs: bool = False,
) -> list[Played]:
    """Write the EDF and the log of a sitting with tones alone."""
    blocks = schedule(setup, rng)
    duration_s = duration_s or int(blocks[-1].end_s + 15)
    eeg = responding(blocks, duration_s, rng, p3_uv, noise_uv)
    make_audio = partial(audio, setup, blocks, duration_s, rng)
    write_recording(folder, patient, setup, eeg, make_audio, rng, all_inputs)
    write_log(folder, patient, setup, blocks, rng)
    return blocks
