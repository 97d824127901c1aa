"""Simulated bedside sessions with something in them that could pass for a response, or for eyes."""

from dataclasses import replace

import numpy as np

from benchmarks.planting import dipole_field
from benchmarks.simulated import as_run
from pipelines.simulation.head import (
    CLINICAL_CHANNELS,
    Response,
    add_blinks,
    add_response,
    background,
    pink_noise,
)
from pipelines.simulation.tasks import Simulated

RATE_HZ = 256


def tones(rng, n_blocks=4, *, repeats=True):
    """Blocks of 25 tones exactly a second apart, as the newer stimulus program plays them."""
    starts_s = 5 + np.r_[0, (25 + rng.uniform(1.2, 2.2, n_blocks - 1)).cumsum()]
    onsets_s = (starts_s[:, None] + np.arange(25)).ravel()
    is_rare = (rng.random(len(onsets_s)) < (0.2 if repeats else 0.25)) & (
        np.arange(len(onsets_s)) % 25 >= 5
    )
    for index in range(0 if repeats else len(is_rare) - 1):
        is_rare[index + 1] &= not is_rare[index]
    return onsets_s, is_rare


def session_of(names, data, onsets_s, is_rare):
    labels = np.where(is_rare, "rare", "standard").tolist()
    return Simulated(names, data, RATE_HZ, list(zip(onsets_s, labels, strict=True)))


def in_blocks(session):
    run = as_run(session)
    events = [
        replace(e, block=1 + i // 25, is_lead_in=i % 25 < 5) for i, e in enumerate(run.events)
    ]
    return [replace(run, events=events)]


def _bumps(times_s, peaks_s, sd_s):
    return sum(np.exp(-0.5 * ((times_s - peak_s) / sd_s) ** 2) for peak_s in peaks_s)


def _beats(times_s, period_s, rng):
    return np.arange(rng.uniform(0, period_s), times_s[-1], period_s)


def _delta(t, onsets_s, is_rare, rng):
    return 30 * np.sin(2 * np.pi * (2 * t + rng.random()) + 0.3 * pink_noise(1, len(t), 4, rng)[0])


def _discharges(t, onsets_s, is_rare, rng):
    beats_s = _beats(t, 1, rng)
    return -80 * _bumps(t, beats_s, 0.03) + 40 * _bumps(t, beats_s + 0.15, 0.08)


def _ventilator(t, onsets_s, is_rare, rng):
    return 60 * _bumps(t, _beats(t, 3, rng), 0.15)


def _pacing(t, onsets_s, is_rare, rng):
    return 60 * _bumps(t, _beats(t, 1, rng), 0.015)


def _envelope(t, onsets_s):
    lags_s = t - onsets_s[np.maximum(np.searchsorted(onsets_s, t) - 1, 0)]
    return np.clip(np.minimum(lags_s, 0.1 - lags_s) / 0.005, 0, 1)


# Each gives what is added, the SD of the background, and whether rare tones may repeat.
FOOLERS = {
    "2 Hz rhythmic delta": (_delta, 5, True),
    "1 Hz discharges": (_discharges, 5, True),
    "a ventilator at 20 a minute": (_ventilator, 5, True),
    "pacing at 60 a minute": (_pacing, 5, True),
    "2 µV of every tone leaking": (lambda t, s, rare, rng: -2 * _envelope(t, s), 1.5, True),
    "5 µV of rare tones leaking": (lambda t, s, rare, rng: -5 * _envelope(t, s[rare]), 1.5, True),
    "only a wave at 800 ms": (lambda t, s, rare, rng: 10 * _bumps(t, s[rare] + 0.8, 0.1), 5, False),
}


def fooled(name, seed, n_blocks=4):
    """One signal with no early response in it, under the three sites that components need."""
    (added, noise_uv, repeats), rng = FOOLERS[name], np.random.default_rng([seed, *name.encode()])
    onsets_s, is_rare = tones(rng, n_blocks, repeats=repeats)
    times_s = np.arange(int(onsets_s[-1] + 5) * RATE_HZ) / RATE_HZ
    data = background(("Fz", "Cz", "Pz"), len(times_s), RATE_HZ, noise_uv, rng)
    data += added(times_s, onsets_s, is_rare, rng).astype("f4")
    return in_blocks(session_of(("Fz", "Cz", "Pz"), data, onsets_s, is_rare))


def frontal_activity(kind, times_s, rng):
    """The course of frontopolar brain activity, about 1 at its peaks and of either sign."""
    peaks_s = rng.uniform(1.5, 5, len(times_s) // RATE_HZ).cumsum()
    peaks_s = peaks_s[peaks_s < times_s[-1]]
    if kind == "discharges":
        sd_s = rng.uniform(0.02, 0.05)
        course = _bumps(times_s, peaks_s, sd_s) - 0.5 * _bumps(times_s, peaks_s + 0.18, 0.08)
    elif kind == "bursts":
        course = (
            0.5 * _bumps(times_s, peaks_s[::2], 0.3) * pink_noise(1, len(times_s), RATE_HZ, rng)[0]
        )
    else:
        course = _bumps(times_s, peaks_s[::3], 0.7) * np.sin(
            2 * np.pi * rng.uniform(1.5, 3) * times_s
        )
    return course * rng.choice([-1, 1])


def frontal_session(kind, seed, mmn_uv, *, has_eog=False):
    """An MMN of a frontal field, under `discharges`, `bursts`, `delta` or real `blinks`."""
    rng, names = np.random.default_rng([seed, *kind.encode()]), CLINICAL_CHANNELS
    onsets_s, is_rare = tones(rng)
    times_s = np.arange(int(onsets_s[-1] + 5) * RATE_HZ) / RATE_HZ
    simulated = (*names, "VEOG_lower")[: len(names) + has_eog]
    placed = (*names, "IO2")[: len(simulated)]
    data = background(simulated, len(times_s), RATE_HZ, 6, rng)
    if kind == "blinks":
        add_blinks(data, simulated, RATE_HZ, rng.uniform(1, times_s[-1] - 1, 25), rng)
    else:
        place = rng.normal([0, 0.65, 0.1], 0.06)
        field = dipole_field(placed, place, place + rng.normal(0, 0.1, 3))
        data += np.outer(150 * field / np.abs(field).max(), frontal_activity(kind, times_s, rng))
    field = dipole_field(placed, [0, 0.3, 0.3], [0, 0.8, 0.7])
    mmn = Response("Fz", mmn_uv, 150, 35)
    add_response(data, RATE_HZ, field / field[names.index("Fz")], mmn, onsets_s[is_rare])
    return session_of(simulated, data, onsets_s, is_rare)
