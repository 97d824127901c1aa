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
from pipelines.simulation.head import Response, add_response
from pipelines.simulation.tasks import Simulated

DATA = Path(__file__).parents[2] / "shared" / "data"
PATTERNS = ("GPD", "GRDA", "LPD", "LRDA", "Other")
TUNING, HELD_OUT = ([f"{name}_sample{number}" for name in PATTERNS] for number in (1, 2))
N_TONES, N_RARE = 94, 16
_HEAD_M = 0.09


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
    """A field that is 1 at Pz: a real one, or two dipoles against the temples or the average."""
    field, pz = _eeglab_p3()(names), names.index("Pz")
    is_real = rng.random() < 0.25
    while not is_real:
        places = rng.normal([[-0.25, -0.2, 0.4], [0.25, -0.2, 0.4]], 0.13)
        field = sum(dipole_field(names, p, rng.normal([0, -0.4, 1], 0.3)) for p in places)
        field -= field[np.isin(names, ("T7", "T8")) | (rng.random() < 0.5)].mean()
        if field[pz] > 0.7 * np.abs(field).max():
            break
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


def short_speller(subject, seed):
    """Keep 16 targets and 64 others, drawn from the shortest run of flashes that holds them."""
    whole, rng = speller(subject), np.random.default_rng([seed, *subject.encode()])
    is_target = np.array([name == "target" for _, name in whole.events])
    targets = np.flatnonzero(is_target)
    targets = targets[rng.integers(len(targets) - 15) :][:16]
    others = np.flatnonzero(~is_target)
    others = rng.choice(others[(others > targets[0]) & (others < targets[-1])], 64, replace=False)
    return [as_run(replace(whole, events=[whole.events[i] for i in sorted([*targets, *others])]))]
