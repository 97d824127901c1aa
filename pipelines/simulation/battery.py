"""Simulated command following and language tracking, to plant in any signal or as whole tasks."""

from collections.abc import Mapping, Sequence

import numpy as np

from features.cleaning.filters import butterworth
from features.signals import Floats
from pipelines.simulation.head import CLINICAL_CHANNELS, background, topography
from pipelines.simulation.tasks import Simulated

COMMAND_S, PERIOD_S, TRIAL_S = 2.8, 10.0, 15.38
CYCLES = {"word": 48, "phrase": 24, "sentence": 12}
_LATENCY_S = 0.11


def during(session: Simulated, onsets_s: Sequence[float] | Floats, length_s: float) -> Floats:
    """1 at each sample within a period, and 0 elsewhere."""
    gate = np.zeros(session.data.shape[1], dtype=np.float32)
    for onset_s in onsets_s:
        gate[round(onset_s * session.rate_hz) : round((onset_s + length_s) * session.rate_hz)] = 1
    return gate


def add_motor_rhythm(session: Simulated, sizes_uv: Floats, rng: np.random.Generator) -> None:
    """Mu and beta about C3 and C4, with the given SD at each sample."""
    for site in ("C3", "C4"):
        noise = rng.standard_normal((2, len(sizes_uv)), dtype=np.float32)
        mu = butterworth(noise[0], session.rate_hz, "bandpass", (8, 13), 2)
        beta = butterworth(noise[1], session.rate_hz, "bandpass", (15, 26), 2)
        rhythm = mu + 0.4 * beta
        field = topography(session.names, site, 0.3).astype(np.float32)
        session.data[:] += np.outer(field, sizes_uv * rhythm / rhythm.std())


def add_command_following(
    session: Simulated,
    keep_s: Sequence[float] | Floats,
    rng: np.random.Generator,
    drop: float = 0.4,
    size_uv: float = 5,
) -> None:
    """A motor rhythm that loses a share of its amplitude in the period from each `keep_s`."""
    add_motor_rhythm(session, size_uv * (1 - drop * during(session, keep_s, PERIOD_S)), rng)


def add_tracking(
    session: Simulated,
    onsets_s: Sequence[float] | Floats,
    sizes_uv: Mapping[str, float],
    length_s: float = TRIAL_S,
    field: Floats | None = None,
) -> None:
    """A wave at each named rate through each trial, largest at FCz unless a `field` is given."""
    weights = topography(session.names, "FCz") if field is None else field
    times_s = np.arange(round(length_s * session.rate_hz)) / session.rate_hz - _LATENCY_S
    wave = np.zeros(len(times_s))
    for rate, size_uv in sizes_uv.items():
        wave += size_uv * np.cos(2 * np.pi * CYCLES[rate] / length_s * times_s)
    for onset_s in onsets_s:
        trial = session.data[:, round(onset_s * session.rate_hz) :][:, : len(wave)]
        trial += np.outer(weights, wave[: trial.shape[1]])


def command_session(
    rng: np.random.Generator,
    *,
    drop: float = 0.4,
    n_blocks: int = 3,
    names: Sequence[str] = CLINICAL_CHANNELS,
    rate_hz: int = 128,
) -> Simulated:
    """Blocks of eight pairs of keep and stop, with 10 s between blocks."""
    counts = np.arange(16 * n_blocks)
    onsets_s = 5 + counts.astype(float) * (COMMAND_S + PERIOD_S) + 10 * (counts // 16)
    data = background(names, int(onsets_s[-1] + 15) * rate_hz, rate_hz, 10, rng)
    events = [(onset_s, ("keep", "stop")[index % 2]) for index, onset_s in enumerate(onsets_s)]
    session = Simulated(names, data, rate_hz, list(events), PERIOD_S)
    add_command_following(session, onsets_s[::2], rng, drop)
    return session


def language_session(
    rng: np.random.Generator,
    sizes_uv: Mapping[str, float],
    *,
    n_trials: int = 24,
    gaps_s: tuple[float, float] = (1.2, 2.2),
    length_s: float = TRIAL_S,
    names: Sequence[str] = CLINICAL_CHANNELS,
    rate_hz: int = 128,
) -> Simulated:
    onsets_s = 3 + np.r_[0, np.cumsum(length_s + rng.uniform(*gaps_s, n_trials - 1))]
    data = background(names, int(onsets_s[-1] + length_s + 4) * rate_hz, rate_hz, 10, rng)
    session = Simulated(names, data, rate_hz, [(t, "language") for t in onsets_s], length_s)
    add_tracking(session, onsets_s, sizes_uv, length_s)
    return session
