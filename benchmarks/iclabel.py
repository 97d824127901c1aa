"""What ICLabel removes: of simulated heart and muscle in real EEG, and of patients' own EEG."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.planting import DATA, recorded
from benchmarks.simulated import as_run
from features.cleaning.filters import butterworth
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from features.prepare import prepare
from pipelines.simulation.head import places, topography

HEALTHY = [f"motor-imagery/S{number:03}R04.edf" for number in range(1, 14, 2)]
# The P, Q, R, S and T waves: height, and time and SD in seconds.
_BEAT = (
    (0.1, -0.16, 0.025),
    (-0.12, -0.025, 0.008),
    (1, 0, 0.01),
    (-0.25, 0.028, 0.009),
    (0.25, 0.26, 0.05),
)
_SLOW_HZ = (0.5, 13)
_THRESHOLDS = (0.9, 0.5)


def heart(eeg, rng):
    """Beats with an R wave of 1, and a distant source's field: a slope across the head."""
    times_s = np.arange(eeg.data.shape[1]) / eeg.rate_hz
    beats_s = np.cumsum(rng.uniform(0.65, 1) * rng.normal(1, 0.04, int(2 * times_s[-1])))
    lags_s = times_s - beats_s[:, None]
    source = sum(size * np.exp(-0.5 * ((lags_s - at) / sd) ** 2).sum(0) for size, at, sd in _BEAT)
    field = places(eeg.names) @ rng.normal([-1, -0.6, -0.3], 0.2)
    return field / np.abs(field).max(), source


def muscle(eeg, rng):
    """Noise above 20 Hz with an SD of 1, which waxes and wanes under one outer electrode."""
    n = eeg.data.shape[1]
    source = butterworth(rng.standard_normal(n), eeg.rate_hz, "highpass", 20, 2)
    knots = np.arange(0, n + eeg.rate_hz, eeg.rate_hz)
    source *= np.interp(np.arange(n), knots, rng.rayleigh(1, len(knots)))
    return topography(eeg.names, rng.choice(["T7", "T8", "F7", "F8"]), 0.3), source / source.std()


def planted(eeg, artifact, size_uv, seed):
    field, source = artifact(eeg, np.random.default_rng(seed))
    return replace(eeg, data=eeg.data + size_uv * np.outer(field, source)), source


def cleaned(eeg, overrides=None, **settings):
    """Clean as at the bedside, with a sham tone each second."""
    onsets_s = np.arange(1, eeg.data.shape[1] / eeg.rate_hz - 1)
    events = [(at, "standard" if index % 5 else "rare") for index, at in enumerate(onsets_s)]
    paradigm = builtin("oddball")
    settings = {"reference": "average", "reject_peak_to_peak_uv": None} | settings
    paradigm = paradigm.model_copy(
        update={"cleaning": paradigm.cleaning.model_copy(update=settings)}
    )
    return prepare([as_run(replace(eeg, events=events))], paradigm, overrides or Overrides())


def removed(recording):
    return [
        row["basis"]
        for row in recording.report.decisions
        if row.get("basis") in ("heart", "muscle")
    ]


def share_left(source, before, after):
    """The size of a source's field after ICLabel, as a share of its size without."""
    timeline = before.cleaned.timeline
    kept = np.concatenate(
        [
            source[round(each.start_s * timeline.rate_hz) :][
                : each.samples.stop - each.samples.start
            ]
            for each in timeline.stretches
        ]
    )
    sizes = [
        np.linalg.norm(each.cleaned.humless @ (kept - kept.mean())) for each in (before, after)
    ]
    return sizes[1] / sizes[0]


def slow_share_taken(before, after):
    """The power of what ICLabel took below 13 Hz, as a share of the power there."""
    rate_hz = before.cleaned.timeline.rate_hz
    whole, left = (
        butterworth(each.cleaned.humless, rate_hz, "bandpass", _SLOW_HZ, 4)
        for each in (before, after)
    )
    return float(((whole - left) ** 2).sum() / (whole**2).sum())


def trials(eeg):
    """Clean without ICLabel, and with it at each threshold."""
    with_it = {p: cleaned(eeg, iclabel=True, iclabel_min_probability=p) for p in _THRESHOLDS}
    return cleaned(eeg), with_it


def run(_):
    clips = sorted((DATA / "hospital-eeg").glob("*.edf"))
    for clip in clips:
        before, afters = trials(recorded(clip))
        found = [
            f"at {p}: {removed(after)}, {slow_share_taken(before, after):.1%} of slow power"
            for p, after in afters.items()
        ]
        print(f"{clip.stem}, nothing planted, {'; '.join(found)}", flush=True)
    # Other_sample1 swings by 45 mV, so its slow power is no measure of a patient's EEG.
    hosts = [*HEALTHY, *(clip for clip in clips if clip.stem != "Other_sample1")]
    for artifact, size_uv in ((muscle, 20), (heart, 50), (heart, 200)):
        results = {p: [] for p in _THRESHOLDS}
        for seed, host in enumerate(hosts):
            eeg, source = planted(recorded(host), artifact, size_uv, seed)
            before, afters = trials(eeg)
            for p, after in afters.items():
                results[p].append(
                    (share_left(source, before, after), slow_share_taken(before, after))
                )
        for p, pairs in results.items():
            left, taken = np.array(pairs).T
            is_halved = left < 0.5
            print(
                f"{artifact.__name__} of {size_uv} µV at {p}: halved in {is_halved.sum()} of "
                f"{len(left)}, to {np.sort(left[is_halved]).round(2)}; slow power taken: median "
                f"{np.median(taken):.1%}, most {taken.max():.1%}",
                flush=True,
            )
    started = time.process_time()
    removed(cleaned(recorded(HEALTHY[0]), iclabel=True))
    print(f"Cleaning two minutes with ICLabel: {time.process_time() - started:.1f} CPU s")
