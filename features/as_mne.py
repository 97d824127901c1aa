"""The cleaned signal and its trials as MNE's objects, in volts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from features.errors import RecordingError
from features.paradigms.model import MAIN
from features.positions import HEAD_RADIUS_MM, from_vertex, places_of
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints, Row, Span
from features.trials.epochs import cut


@dataclass(frozen=True)
class Layout:
    """What MNE's Info needs."""

    sites: list[str]
    places: dict[str, Floats]
    rate_hz: float
    band_hz: Span

    def info(self) -> Any:
        import mne

        info = mne.create_info(self.sites, self.rate_hz, "eeg")
        # MNE has no public way to state a filter that it did not apply itself.
        with info._unlock():
            info["highpass"], info["lowpass"] = self.band_hz
        points = {k: HEAD_RADIUS_MM / 1000 * from_vertex(v) for k, v in self.places.items()}
        if points:
            montage = mne.channels.make_dig_montage(points, coord_frame="head")
            info.set_montage(montage, on_missing="ignore", verbose="error")
        return info


@dataclass(frozen=True)
class Accepted:
    """An epoch set's accepted trials, as they are measured. `trials` are rows of `epochs`."""

    data_uv: Floats
    samples: Ints
    axis: TimeAxis
    conditions: list[str]
    trials: list[Row]
    layout: Layout

    def to_mne(self) -> Any:
        import mne
        import pandas as pd

        if not self.trials:
            raise RecordingError("no trial was accepted, so there are no epochs.")
        codes = {name: number for number, name in enumerate(self.conditions, start=1)}
        # MNE wants one event a sample, and two conditions may share a stimulus.
        order = np.arange(len(self.samples))
        samples = np.maximum.accumulate(self.samples - order) + order
        events = np.c_[samples, 0 * samples, [codes[row["condition"]] for row in self.trials]]
        return mne.EpochsArray(
            1e-6 * self.data_uv.astype(np.float64),
            self.layout.info(),
            events,
            tmin=self.axis.times_ms[0] / 1000,
            event_id=codes,
            metadata=pd.DataFrame(self.trials).astype({"rt_ms": float, "block": float}),
            on_missing="ignore",
            verbose="error",
        )


def accepted(recording: Prepared, epoch_set: str = MAIN) -> Accepted:
    if epoch_set not in recording.binned:
        raise RecordingError(f"{recording.paradigm.name} has no trials, so there are no epochs.")
    epoched = recording.sets[epoch_set]
    kept = np.flatnonzero(epoched.reasons == "")
    trials = [
        {
            "trial": int(index) + 1,
            "condition": trial.condition,
            "run": trial.run + 1,
            "block": trial.event.block,
            "onset_s": trial.event.onset_s,
            "rt_ms": trial.rt_ms,
        }
        for index in kept
        for trial in [epoched.trials[index]]
    ]
    return Accepted(
        cut(_signal(recording), epoched.samples[kept], epoched.axis, epoched.baseline),
        epoched.samples[kept],
        epoched.axis,
        list(epoched.settings.conditions),
        trials,
        _layout(recording),
    )


def raw_of(recording: Prepared) -> Any:
    """Stretches lie end to end, with MNE's annotation for a join between them."""
    import mne

    timeline = recording.cleaned.timeline
    data = 1e-6 * _signal(recording).astype(np.float64)
    raw = mne.io.RawArray(data, _layout(recording).info(), verbose="error")
    for stretch in timeline.stretches[1:]:
        for text in ("BAD boundary", "EDGE boundary"):
            raw.annotations.append(stretch.samples.start / timeline.rate_hz, 0, text)
    return raw


def _signal(recording: Prepared) -> Floats:
    is_lowpassed = recording.paradigm.cleaning.lowpass_on == "continuous"
    return recording.cleaned.narrow if is_lowpassed else recording.cleaned.wide


def _layout(recording: Prepared) -> Layout:
    cleaned, cleaning = recording.cleaned, recording.paradigm.cleaning
    rate_hz, lowpass_hz = cleaned.timeline.rate_hz, cleaning.lowpass_hz
    top_hz = lowpass_hz if lowpass_hz and cleaning.lowpass_on == "continuous" else rate_hz
    places = places_of(cleaned.channels[site] for site in cleaned.sites)
    return Layout(
        cleaned.sites, places, rate_hz, (cleaning.highpass_hz or 0, min(top_hz, rate_hz / 2))
    )
