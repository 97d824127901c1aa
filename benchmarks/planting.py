"""Responses of known size, planted in real hospital EEG.

Fields come from a forward model or from a real average, never from the test's own templates.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np

from benchmarks.simulated import as_run
from features.cleaning.interpolation import spline_weights
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.head import (
    CORE_CHANNELS,
    Response,
    add_blinks,
    add_response,
    background,
    pink_noise,
)
from pipelines.simulation.tasks import Simulated

DATA = Path(__file__).parents[2] / "shared" / "data"
PATTERNS = ("GPD", "GRDA", "LPD", "LRDA", "Other")
TUNING, HELD_OUT = ([f"{name}_sample{number}" for name in PATTERNS] for number in (1, 2))
N_TONES, N_RARE = 94, 16
_HEAD_M = 0.09
_BESIDE = 8
_PLACED_AT = {"HEOG_left": "F9", "HEOG_right": "F10", "VEOG_lower": "IO2"}


@cache
def recorded(path):
    """Return a file's scalp channels and its events, to plant in or to cut up."""
    run = read_run(RunFiles(DATA / path))
    picks = [i for i, channel in enumerate(run.channels) if channel.kind == "scalp"]
    names = tuple(run.channels[i].name for i in picks)
    events = [(event.onset_s, event.text) for event in run.events]
    return Simulated(names, run.read(picks, *run.spans[0]), run.rate_hz, events)


@cache
def _leadfield(names):
    """Return a grid of places in a four-shell sphere, and their fields along each axis."""
    places = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    # The lower eye electrode sits under the right eye.
    places["IO2"] = np.array([0.35, 0.7, -0.62])
    own = {name: _HEAD_M * places[name] / np.linalg.norm(places[name]) for name in names}
    with mne.use_log_level("error"):
        info = mne.create_info(list(names), 100, "eeg")
        info.set_montage(mne.channels.make_dig_montage(own, coord_frame="head"))
        sphere = mne.make_sphere_model((0, 0, 0), _HEAD_M)
        grid = mne.setup_volume_source_space(sphere=sphere, pos=12, mindist=5, exclude=10)
        forward = mne.make_forward_solution(info, None, grid, sphere, meg=False)
    return forward["source_rr"] / _HEAD_M, forward["sol"]["data"].reshape(len(names), -1, 3)


def dipole_field(names, place, direction):
    """The field of the grid's dipole nearest to a place in the unit head."""
    places, gains = _leadfield(tuple(names))
    return gains[:, np.linalg.norm(places - place, axis=1).argmin()] @ np.asarray(direction)


@cache
def _eeglab_p3():
    """The P3 of EEGLAB's tutorial recording, as a spline that can be read at any site."""
    sample = recorded("eeglab-sample/eeglab_data.set")
    onsets = [round(128 * time_s) for time_s, name in sample.events if name == "square"][1:-1]
    field = np.mean(
        [
            sample.data[:, s + 38 : s + 77].mean(1) - sample.data[:, s - 26 : s].mean(1)
            for s in onsets
        ],
        axis=0,
    )
    return lambda names: spline_weights(sample.names, names) @ field


def p3_field(names, rng):
    """A field that is 1 at Pz: a real one, or else that of two dipoles."""
    if rng.random() < 0.25:
        field = _eeglab_p3()(names)
        return field / field[names.index("Pz")]
    return _dipoles_p3(names, ("T7", "T8"), rng)


def _dipoles_p3(names, temples, rng):
    """A field that is 1 at Pz, against the temples or the average."""
    pz = names.index("Pz")
    while True:
        places = rng.normal([[-0.25, -0.2, 0.4], [0.25, -0.2, 0.4]], 0.13)
        field = sum(dipole_field(names, p, rng.normal([0, -0.4, 1], 0.3)) for p in places)
        field -= field[np.isin(names, temples) | (rng.random() < 0.5)].mean()
        if field[pz] > 0.7 * np.abs(field).max():
            return field / field[pz]


def hospital_session(clip, p3_uv, seed):
    """A clip and its negated mirror in time, as two runs of tones a second apart."""
    eeg, rng = recorded(f"hospital-eeg/{clip}.edf"), np.random.default_rng([seed, *clip.encode()])
    field, peak_ms = p3_field(eeg.names, rng), rng.uniform(350, 600)
    runs = []
    labels = (rng.permutation(N_TONES) < N_RARE).reshape(2, -1)
    for data, is_rare in zip((eeg.data.copy(), -eeg.data[:, ::-1]), labels, strict=True):
        onsets_s = rng.uniform(1, 2) + np.arange(len(is_rare))
        lags_s = rng.normal(0, 0.04, is_rare.sum())
        response = Response("Pz", p3_uv, peak_ms, 90)
        add_response(data, eeg.rate_hz, field, response, onsets_s[is_rare] + lags_s)
        events = list(zip(onsets_s, np.where(is_rare, "rare", "standard"), strict=True))
        runs.append(as_run(replace(eeg, data=data, events=events)))
    return runs


@cache
def speller(subject):
    stem = f"speller-bids/sub-{subject}/eeg/sub-{subject}_task-oddball"
    rows = [line.split("\t") for line in (DATA / f"{stem}_events.tsv").read_text().splitlines()]
    events = [(float(row[0]), row[rows[0].index("trial_type")]) for row in rows[1:]]
    return replace(recorded(f"{stem}_eeg.fif"), events=events)


def short_speller(subject, seed, *, marks_rest=False):
    """Keep 16 targets and 64 others, drawn from the shortest run of flashes that holds them.

    With `marks_rest`, the flashes left out in that run and beside it stay as events named `flash`.
    """
    whole, rng = speller(subject), np.random.default_rng([seed, *subject.encode()])
    is_target = np.array([name == "target" for _, name in whole.events])
    targets = np.flatnonzero(is_target)
    targets = targets[rng.integers(len(targets) - 15) :][:16]
    others = np.flatnonzero(~is_target)
    others = rng.choice(others[(others > targets[0]) & (others < targets[-1])], 64, replace=False)
    kept, near = {*targets, *others}, range(targets[0] - _BESIDE, targets[-1] + _BESIDE + 1)
    events = [
        (time_s, name if index in kept else "flash")
        for index, (time_s, name) in enumerate(whole.events)
        if index in kept or (marks_rest and index in near)
    ]
    return [as_run(replace(whole, events=events))]


def core_session(p3_uv, seed, *, noisy=None):
    """A simulated oddball on ERP CORE's cap, with blinks. The P3 is sized against P9 and P10."""
    rng, names, rate_hz = np.random.default_rng(seed), CORE_CHANNELS, 128
    onsets_s = 3 + rng.uniform(1.1, 1.3, N_TONES).cumsum()
    is_rare = rng.permutation(N_TONES) < N_RARE
    data = background(names, rate_hz * int(onsets_s[-1] + 4), rate_hz, 9, rng)
    add_blinks(data, names, rate_hz, rng.uniform(1, onsets_s[-1], 20), rng)
    placed = tuple(_PLACED_AT.get(name, name.replace("FP", "Fp")) for name in names)
    field = _dipoles_p3(placed, ("P9", "P10"), rng)
    field /= 1 - field[np.isin(names, ("P9", "P10"))].mean()
    response = Response("Pz", p3_uv, rng.uniform(350, 600), 90)
    add_response(data, rate_hz, field, response, onsets_s[is_rare] + rng.normal(0, 0.04, N_RARE))
    if noisy:
        data[names.index(noisy)] += 100 * pink_noise(1, data.shape[1], rate_hz, rng)[0]
    events = list(zip(onsets_s, np.where(is_rare, "rare", "standard"), strict=True))
    return [as_run(Simulated(names, data, rate_hz, events))]
