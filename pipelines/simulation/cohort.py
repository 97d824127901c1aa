"""The demo's simulated cohort: controls, patients, and a few planted faults."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from features.alignment.log import COMMANDS, LANGUAGE, ODDBALL
from pipelines.discovery.manifest import MANIFEST_NAME
from pipelines.simulation import bedside
from pipelines.simulation.day import DaySetup, write_day
from pipelines.simulation.head import Response, pink_noise
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import (
    edf_signals,
    gonogo_session,
    p3_session,
    write_bids,
    write_edf,
)

CONTROLS = [f"simc{n:02}" for n in range(1, 7)]
PATIENTS = [f"simp{n:02}" for n in range(1, 7)]
RECOVERING = PATIENTS[::2]
SUPPRESSED, SLOWED = PATIENTS[1], PATIENTS[3]
FOLLOWS_COMMANDS, TRACKS_WORDS, DOES_NEITHER = PATIENTS[0], PATIENTS[2], PATIENTS[1]
# This patient also has monitoring and a sedation chart, and so a whole timeline.
WAKES, CHART = TRACKS_WORDS, "chart.csv"
_INJURY_DAY = -1.5
# How far the motor rhythm drops on command, and the µV that follow each rate of the speech.
_BATTERY: dict[str, tuple[float, dict[str, float]]] = {
    FOLLOWS_COMMANDS: (0.5, {"word": 2, "phrase": 2, "sentence": 2}),
    TRACKS_WORDS: (0, {"word": 2}),
    DOES_NEITHER: (0, {}),
}
FAULTS = {
    "sub-simc02_ses-01_task-P3": "a noisy electrode",
    "sub-simp04_ses-01_task-P3": "movement in many trials",
    "sub-simp06_ses-01_task-P3": "low accuracy",
    "sub-simp02_ses-01_task-gonogo": "too few trials",
    "sub-simp02_ses-02_task-P3": "a half-copied file",
}
_FIRST_DAY = datetime(2026, 1, 5, 9, tzinfo=UTC)


def steps(folder: Path) -> list[Callable[[], None]]:
    """Return the work of writing the cohort, one recording at a time."""
    people = CONTROLS + PATIENTS
    work = [partial(_write_p3, folder, who, "01") for who in people]
    work += [partial(_write_p3, folder, who, "02") for who in PATIENTS[:2]]
    work += [partial(_write_gonogo, folder, who, "gonogo") for who in CONTROLS[:2] + PATIENTS[:2]]
    work += [partial(_write_gonogo, folder, who, "faces") for who in people[:10]]
    work += [partial(_write_bedside, folder, who) for who in CONTROLS[:2] + PATIENTS]
    work += [partial(_write_rest, folder, who) for who in (*CONTROLS[:3], SUPPRESSED, SLOWED)]
    return [*work, partial(_write_waking, folder), partial(_write_tables, folder)]


def _setting(who: str, what: str, day: float) -> tuple[np.random.Generator, float, datetime]:
    """A recording's random numbers, the size of this person's responses, and its date."""
    rng = np.random.default_rng(list(f"{who}{what}".encode()))
    gain = 1 if who in CONTROLS else 0.7 if who in RECOVERING else 0.15
    started = _FIRST_DAY + timedelta(days=6 * (CONTROLS + PATIENTS).index(who) + day)
    return rng, gain * rng.uniform(0.8, 1.25), started


def _write_p3(folder: Path, who: str, visit: str) -> None:
    rng, gain, started = _setting(who, f"P3{visit}", 3 if visit == "01" else 30)
    fault = FAULTS.get(f"sub-{who}_ses-{visit}_task-P3")
    session = p3_session(
        rng,
        p3_uv=11 * gain * (1.3 if visit == "02" else 1),
        p3_ms=rng.normal(410 if who in CONTROLS else 470, 25),
        accuracy=0.65 if fault == "low accuracy" else 0.96,
        noise_uv=rng.uniform(7, 10),
    )
    if fault == "a noisy electrode":
        session.data[session.names.index("C5")] += (
            70 * pink_noise(1, session.data.shape[1], 256, rng)[0]
        )
    if fault == "movement in many trials":
        for time_s in rng.uniform(5, 300, 90):
            session.add(Response(str(rng.choice(["P7", "C6", "O1"])), 500, 0, 60), [time_s])
    path = write_bids(folder / "bids", who, visit, "P3", session, started)
    if fault == "a half-copied file":
        path.write_bytes(path.read_bytes()[:2_000_000])


def _write_gonogo(folder: Path, who: str, task: str) -> None:
    rng, gain, started = _setting(who, task, 3.04 if task == "gonogo" else 3.08)
    is_short = f"sub-{who}_ses-01_task-{task}" in FAULTS
    session = gonogo_session(
        rng, gain=0.3 + gain, noise_uv=rng.uniform(5, 9), n_trials=50 if is_short else 100
    )
    write_bids(folder / "bids", who, "01", task, session, started)


def _write_bedside(folder: Path, who: str) -> None:
    rng, gain, started = _setting(who, "tones", 0.5)
    setup = bedside.Setup(
        layout=str(rng.choice(list("BCD"))),
        shape=str(rng.choice(bedside.SHAPES)),
        started=started,
        header_offset_s=-8 * 3600,
    )
    ward, p3_uv = folder / "bedside", 16 * gain if gain > 0.3 else 0
    if who not in _BATTERY:
        bedside.write_patient(ward, who, setup, rng, p3_uv=p3_uv)
        return
    # A quarter of the ward's battery, which keeps the demo quick.
    short = DaySetup(setup, (ODDBALL, COMMANDS, LANGUAGE), n_runs=2, n_streams=18)
    drop, tracking_uv = _BATTERY[who]
    write_day(ward, who, short, rng, p3_uv=p3_uv, motor_drop=drop, tracking_uv=tracking_uv)


def _write_rest(folder: Path, who: str) -> None:
    rng, _, started = _setting(who, "rest", 0.2)
    if who == SUPPRESSED:
        session = rest_session(rng, 30 * 60, suppressed=(0.9, 0.45))
    else:
        session = rest_session(rng, 10 * 60 if who == SLOWED else 120, slow_uv=45 * (who == SLOWED))
    write_bids(folder / "bids", who, "01", "rest", session, started)


def _write_waking(folder: Path) -> None:
    """Two minutes of every fourth hour, while suppression lifts and the propofol is withdrawn."""
    rng, _, injured = _setting(WAKES, "waking", _INJURY_DAY)
    (own := folder / "monitoring" / WAKES).mkdir(parents=True, exist_ok=True)
    for hour in range(6, 46, 4):
        share = max(0.95 - (hour / 36) ** 2, 1e-3)
        eeg = rest_session(rng, 120, rate_hz=128, suppressed=(share, share))
        started = injured.replace(tzinfo=None) + timedelta(hours=hour)
        write_edf(own / f"hour{hour}.edf", edf_signals(eeg), started)
    rows = [
        f"{WAKES},{injured.isoformat()},{(injured + timedelta(hours=hour)).isoformat()},"
        f"{max(300 - 50 * (hour // 6), 0)},{min(33 + max(hour - 24, 0) / 4, 37)}"
        for hour in range(2, 72, 6)
    ]
    header = "subject_id,injury_at,observed_at,propofol_mg_h,temperature"
    (folder / CHART).write_text("\n".join([header, *rows, ""]))


def _write_tables(folder: Path) -> None:
    people = [f"sub-{who}\t{20 + index}\tcontrol" for index, who in enumerate(CONTROLS)]
    people += [f"sub-{who}\t{24 + 7 * index}\tpatient" for index, who in enumerate(PATIENTS)]
    (folder / "bids" / "participants.tsv").write_text(
        "\n".join(["participant_id\tage\tgroup", *people, ""])
    )
    faces = sorted(folder.glob("bids/*/*/eeg/*task-faces_eeg.edf"))
    listed = [f"{path.relative_to(folder).as_posix()},gonogo-wavelet," for path in faces]
    listed.append("monitoring/{subject_id}/*.edf,rest,UTC")
    (folder / MANIFEST_NAME).write_text("\n".join(["file,paradigm,timezone", *listed, ""]))
    # Each label is dated a day after the bedside recording, before any other of that patient.
    labels = [
        f"{who},{_setting(who, '', 1.5)[2]:%Y-%m-%dT%H:%MZ},{int(who in RECOVERING)}"
        for who in PATIENTS
    ]
    (folder / "labels.csv").write_text("\n".join(["subject_id,as_of,recovered", *labels, ""]))
    _write_ward_sheet(folder / "ward.csv")
    outcomes = [f"{who},{1 if who in RECOVERING else 4}" for who in PATIENTS]
    (folder / "outcomes.csv").write_text("\n".join(["subject_id,cpc", *outcomes, ""]))


def _write_ward_sheet(path: Path) -> None:
    """A table as a ward might keep it, with names, typed units, day-first dates and a total."""
    rows = [
        "Simulated ward list",
        "Record ID;Patient;Age (years);Sex;Date of injury;GCS at discharge;GOSE",
    ]
    for index, who in enumerate(PATIENTS):
        injured, is_well = _setting(who, "", _INJURY_DAY)[2], who in RECOVERING
        age = f"{24 + 7 * index}{' y' * (index == 2)}"
        rows.append(
            f"{who};Simulated {'ABCDEF'[index]};{age};{'FMM'[index % 3]};{injured:%d/%m/%Y %H:%M};"
            f"{14 if is_well else 7};{'GOSE ' * (index == 1)}{6 if is_well else 2}"
        )
    path.write_text("\n".join([*rows, "Total;;249;;;63;24", ""]))
