"""Rows that record what was done to a recording that has only a background."""

import numpy as np

from features import describe
from features.background.excerpt import RATE_HZ
from features.background.montage import montage_of
from features.cleaning import mains
from features.prepare import Prepared
from features.reference import BIPOLAR, UNKNOWN, shared
from features.signals import Run, Tables
from features.timeline import Stretch, Timeline


def overview_tables(recording: Prepared) -> Tables:
    runs = recording.runs
    eeg = {
        index: each.name
        for index, each in enumerate(runs[0].channels)
        if each.kind in ("scalp", "bipolar") and each.rate_hz == runs[0].rate_hz
    }
    hum = _hum(runs[0], list(eeg), recording.paradigm.cleaning.mains_hz) if eeg else mains.Mains()
    mains_uv = dict(zip(eeg.values(), hum.amplitudes_uv, strict=False))
    used = [run.channels[index].name for run in runs for index in montage_of(run, ()).indices]
    summary = describe.summary(recording, min(hum.lines_hz, default=None), mains_uv) | {
        "n_scalp_channels": len(eeg),
        "duration_s": sum(stop - start for run in runs for start, stop in run.spans),
        "rate_hz": RATE_HZ,
        "since_injury_s": runs[0].since_injury_s,
        "reference": BIPOLAR,
        "recorded_reference": shared(run.reference for run in runs) or UNKNOWN,
        "actual_reference": BIPOLAR,
    }
    return {
        "recordings": [summary],
        "channels": describe.channel_rows(recording, used, mains_uv, {}),
        "doubts": describe.finding_rows(recording),
    }


def _hum(run: Run, indices: list[int], setting: float | str | None) -> mains.Mains:
    """Measure the mains in the first minute, which stands for the whole recording."""
    start_s, stop_s = run.spans[0]
    data = np.nan_to_num(run.read(indices, start_s, min(stop_s, start_s + 60)), posinf=0, neginf=0)
    timeline = Timeline(run.rate_hz, [Stretch(0, 0, run.rate_hz, slice(0, data.shape[1]))])
    everywhere, always = (np.ones(size, dtype=bool) for size in data.shape)
    return mains.find(data, everywhere, timeline, always, setting)
