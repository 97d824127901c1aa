"""Real EEG laid out as the battery's tasks, and what could pass for a response in it."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks import planting
from benchmarks.simulated import as_run
from features.cleaning.filters import butterworth, resample
from pipelines.simulation import battery
from pipelines.simulation.head import topography

PEOPLE = tuple(f"S{number:03}" for number in range(1, 14, 2))
IMAGERY_S = 4.1
CLIPS = tuple(f"{name}_sample{n}" for name in (*planting.PATTERNS, "SZ") for n in (1, 2))


def imagery(person):
    """Three runs in which rest comes first, and then the imagined movement of either hand."""
    sessions = [planting.recorded(f"motor-imagery/{person}R{run:02}.edf") for run in (4, 8, 12)]
    return [
        replace(
            each,
            events=[(t, "stop" if name == "rest" else "keep") for t, name in each.events],
            duration_s=IMAGERY_S,
        )
        for each in sessions
    ]


def sham(person, rng):
    """Call a whole cycle of rest and imagery keep, and the next one stop, or the other way round.

    Each run starts at a random period, so draws from one person share signal but not labels.
    """
    sessions = []
    for each in imagery(person):
        onsets_s = [onset_s for onset_s, _ in each.events][rng.integers(4) : -1 : 2]
        names = rng.permutation(["keep", "stop"])
        events = [(onset_s, names[index % 2]) for index, onset_s in enumerate(onsets_s)]
        sessions.append(replace(each, data=each.data.copy(), events=events, duration_s=8.2))
    return sessions


def hospital_commands(rng, order):
    """Six clips as the runs of one recording, with periods of 2 to 3 s."""
    sessions, length_s = [], rng.uniform(2, 3)
    for clip in rng.choice(CLIPS, 6, replace=False):
        onsets_s = np.arange(rng.uniform(0, 2 * length_s), 50 - length_s, length_s)
        events = [(t, order[index % 2]) for index, t in enumerate(onsets_s)]
        eeg = planting.recorded(f"hospital-eeg/{clip}.edf")
        sessions.append(replace(eeg, events=events, duration_s=length_s))
    return sessions


def _onsets_s(session, label):
    return [onset_s for onset_s, name in session.events if name == label]


def _keep(session):
    return battery.during(session, _onsets_s(session, "keep"), session.duration_s)


def add_drift(session, rng):
    """The amplitude at the central sites doubles over the run."""
    is_central = np.isin(session.names, ("C3", "Cz", "C4"))
    session.data[is_central] *= np.linspace(1, 2, session.data.shape[1], dtype=np.float32)


def add_muscle(session, rng):
    """The jaw and brow tense during keep, by a different amount each time."""
    n_samples, gate = session.data.shape[1], 0
    for onset_s in _onsets_s(session, "keep"):
        gate += rng.uniform(0.5, 1.5) * battery.during(session, [onset_s], session.duration_s)
    for site in ("T7", "T8", "F7", "F8"):
        noise = butterworth(rng.standard_normal(n_samples), session.rate_hz, "highpass", 20, 1)
        session.data[:] += np.outer(topography(session.names, site, 0.3), 15 * gate * noise)


def add_arousal(session, rng):
    """Power falls by 15% over the whole scalp during keep."""
    session.data[:] *= np.sqrt(1 - 0.15 * _keep(session))


def add_sound(session, rng):
    """The word keep leaves a burst of alpha at the temples, which dies away within seconds."""
    times_s, gate = np.arange(session.data.shape[1]) / session.rate_hz, 0
    for onset_s in _onsets_s(session, "keep"):
        gate += (times_s >= onset_s) * np.exp(-np.abs(times_s - onset_s))
    for site in ("T7", "T8"):
        noise = butterworth(rng.standard_normal(len(gate)), session.rate_hz, "bandpass", (8, 13), 2)
        burst = 60 * gate * noise / noise.std()
        session.data[:] += np.outer(topography(session.names, site, 0.3), burst)


TRAPS = {"drift": add_drift, "muscle": add_muscle, "arousal": add_arousal, "sound": add_sound}


@cache
def _clip_at_100_hz(clip):
    eeg = planting.recorded(f"hospital-eeg/{clip}.edf")
    return eeg.names, np.array([resample(row, eeg.rate_hz, 100)[0] for row in eeg.data])


def hospital_language(phrase_uv, rng):
    """72 trials: three in each clip, and three in its mirror in time, from random starts."""
    names, _ = _clip_at_100_hz(CLIPS[0])
    places = rng.normal([[-0.55, 0, 0.2], [0.55, 0, 0.2]], 0.08)
    field = sum(planting.dipole_field(names, p, rng.normal([0, 0.4, 1], 0.2)) for p in places)
    clips = [_clip_at_100_hz(clip)[1][:, ::step] for clip in CLIPS for step in (1, -1)]
    data = np.hstack([clips[i] - clips[i].mean(axis=1, keepdims=True) for i in rng.permutation(24)])
    slack_s = np.sort(rng.uniform(0, 50 - 3 * battery.TRIAL_S, (24, 3)))
    onsets_s = (50 * np.arange(24)[:, None] + battery.TRIAL_S * np.arange(3) + slack_s).ravel()
    events = [(onset_s, "language") for onset_s in onsets_s]
    session = battery.Simulated(names, data, 100, events, battery.TRIAL_S)
    battery.add_tracking(session, onsets_s, {"phrase": phrase_uv}, field=field / abs(field).max())
    return as_run(session).split_at(50 * np.arange(1, 24))


def add_steady_rhythm(session, size_uv):
    """A rhythm near the phrase rate that fits a whole number of cycles between the onsets."""
    interval_s = np.mean(np.diff(_onsets_s(session, "language")))
    rhythm_hz = round(interval_s * battery.CYCLES["phrase"] / battery.TRIAL_S) / interval_s
    angles = 2 * np.pi * rhythm_hz * np.arange(session.data.shape[1]) / session.rate_hz
    session.data[:] += np.outer(topography(session.names, "Fz"), size_uv * np.sin(angles + 1))


def speech(session, rng):
    """A sound's waveform and its envelope: words of uneven loudness, a little louder by phrase."""
    envelope, word_s = np.zeros(session.data.shape[1]), battery.TRIAL_S / battery.CYCLES["word"]
    word = np.hanning(round(0.8 * word_s * session.rate_hz))
    for onset_s in _onsets_s(session, "language"):
        for index in range(battery.CYCLES["word"]):
            first = round((onset_s + index * word_s) * session.rate_hz)
            envelope[first : first + len(word)] = rng.uniform(0.6, 1.2) * word * (1 + index % 2 / 8)
    return envelope * rng.standard_normal(len(envelope)), envelope


def with_audio(session, waveform):
    """The session as a run that also has the sound on a DC input."""
    data = np.vstack([session.data, 5000 + 1000 * waveform])
    return as_run(replace(session, names=(*session.names, "DC7"), data=data))
