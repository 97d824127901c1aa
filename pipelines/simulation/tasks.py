"""Simulated sessions of a P3 and a Go/NoGo task, and writing them as BIDS."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from features.signals import Floats
from pipelines.simulation.head import (
    CLINICAL_CHANNELS,
    CORE_CHANNELS,
    Response,
    add_blinks,
    add_response,
    background,
    topography,
)

_MONITOR_DELAY_S = 0.026


@dataclass(frozen=True)
class Simulated:
    """`events` pair an onset in seconds with a code or label. Each lasts `duration_s`."""

    names: Sequence[str]
    data: Floats
    rate_hz: float
    events: list[tuple[float, int | str]]
    duration_s: float = 0

    def add(self, response: Response, onsets_s: Sequence[float] | Floats) -> None:
        add_response(
            self.data, self.rate_hz, topography(self.names, response.site), response, onsets_s
        )


def _session(
    names: Sequence[str],
    onsets_s: Floats,
    rate_hz: float,
    noise_uv: float,
    rng: np.random.Generator,
) -> Simulated:
    n_samples = int(np.ceil(onsets_s[-1] + 5) * rate_hz)
    session = Simulated(names, background(names, n_samples, rate_hz, noise_uv, rng), rate_hz, [])
    session.add(Response("Cz", -4, 115, 18), onsets_s)
    session.add(Response("Cz", 4, 195, 25), onsets_s)
    blinking = rng.choice(onsets_s, len(onsets_s) // 4, replace=False)
    add_blinks(session.data, names, rate_hz, blinking + rng.uniform(0.4, 1.3, len(blinking)), rng)
    return session


def p3_session(
    rng: np.random.Generator,
    *,
    p3_uv: float = 11,
    p3_ms: float = 420,
    accuracy: float = 0.96,
    noise_uv: float = 9,
    rate_hz: float = 256,
    n_trials: int = 200,
) -> Simulated:
    """ERP CORE's active visual oddball, with its event codes."""
    onsets_s = np.round((5 + rng.uniform(1.4, 1.6, n_trials).cumsum()) * rate_hz) / rate_hz
    is_rare = rng.permutation(n_trials) < n_trials / 5
    seen_s = onsets_s + _MONITOR_DELAY_S
    session = _session(CORE_CHANNELS, seen_s, rate_hz, noise_uv, rng)
    session.add(Response("Pz", p3_uv, p3_ms, 75), seen_s[is_rare])
    session.add(Response("Pz", 4, 380, 70), seen_s)
    for onset_s, rare in zip(onsets_s, is_rare, strict=True):
        rt_s = 0.24 + 0.05 * rare + rng.gamma(4, 0.04)
        session.events.append((onset_s, 11 if rare else int(rng.integers(12, 16))))
        session.events.append((onset_s + rt_s, 201 if rng.random() < accuracy else 202))
    return session


def gonogo_session(
    rng: np.random.Generator, *, gain: float = 1, noise_uv: float = 7, n_trials: int = 120
) -> Simulated:
    """A parietal P3b for Go; a frontal P3a and theta of random phase for NoGo."""
    onsets_s = np.round((5 + rng.uniform(1.9, 2.1, n_trials).cumsum()) * 256) / 256
    is_nogo = rng.permutation(n_trials) < 0.4 * n_trials
    session = _session(CLINICAL_CHANNELS, onsets_s, 256, noise_uv, rng)
    session.add(Response("O2", 7 * gain, 95, 15), onsets_s)
    session.add(Response("Pz", 9 * gain, 360, 60), onsets_s[~is_nogo])
    session.add(Response("FCz", 12 * gain, 380, 65), onsets_s[is_nogo])
    times_s = np.arange(256) / 256
    envelope = Response("Fz", 9 * gain, 350, 110).shape(1000 * times_s)
    for onset_s, nogo in zip(onsets_s, is_nogo, strict=True):
        session.events.append((onset_s, "nogo" if nogo else "go"))
        if rng.random() < (0.1 if nogo else 0.97):
            session.events.append((onset_s + 0.22 + rng.gamma(4, 0.035), "response"))
        if nogo:
            theta = envelope * np.sin(2 * np.pi * (6 * times_s + rng.random()))
            first = round(onset_s * 256)
            session.data[:, first : first + 256] += np.outer(topography(session.names, "Fz"), theta)
    return session


def write_edf(
    path: Path,
    signals: Sequence[edfio.EdfSignal],
    started: datetime,
    annotations: Sequence[edfio.EdfAnnotation] | None = None,
) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    recording = edfio.Recording(startdate=started.date(), equipment_code="simulated")
    edfio.Edf(
        signals, recording=recording, starttime=started.time(), annotations=annotations
    ).write(path)
    return path


def edf_signals(session: Simulated) -> list[edfio.EdfSignal]:
    return [
        edfio.EdfSignal(row.astype(float), session.rate_hz, label=name, physical_dimension="uV")
        for name, row in zip(session.names, session.data, strict=True)
    ]


def write_bids(
    root: Path, subject: str, visit: str, task: str, session: Simulated, started: datetime
) -> Path:
    """Write one recording with its events and its row of scans.tsv. `started` is in UTC."""
    prefix, folder = f"sub-{subject}_ses-{visit}", root / f"sub-{subject}" / f"ses-{visit}"
    path = write_edf(
        folder / "eeg" / f"{prefix}_task-{task}_eeg.edf", edf_signals(session), started
    )
    events = "".join(
        f"{t:.6f}\t{session.duration_s:g}\t{code}\n" for t, code in sorted(session.events)
    )
    path.with_name(f"{prefix}_task-{task}_events.tsv").write_text(
        f"onset\tduration\tvalue\n{events}"
    )
    scans = folder / f"{prefix}_scans.tsv"
    rows = scans.read_text().splitlines() if scans.exists() else ["filename\tacq_time"]
    rows.append(f"eeg/{path.name}\t{started:%Y-%m-%dT%H:%M:%S}Z")
    scans.write_text("\n".join(dict.fromkeys(rows)) + "\n")
    description = {"Name": "Simulated recordings", "BIDSVersion": "1.10.0"}
    (root / "dataset_description.json").write_text(json.dumps(description))
    return path
