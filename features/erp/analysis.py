"""One component of one recording: its trials, its waves and how they are scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from features.cleaning import filters
from features.cleaning.clean import Cleaned
from features.erp import measures
from features.erp.waves import Trials, Wave, component_waves, primary_site
from features.paradigms.model import Component, Paradigm
from features.signals import Floats
from features.trials.epochs import Epoched, cut

_ONSET_LEAD_MS = 100


@dataclass(frozen=True)
class Analysis:
    """One component of one recording."""

    name: str
    paradigm: Paradigm
    cleaned: Cleaned
    epoched: Epoched
    rng: np.random.Generator

    @property
    def component(self) -> Component:
        return self.paradigm.components[self.name]

    @property
    def site(self) -> str:
        return primary_site(self.component)

    @property
    def window(self) -> slice:
        return self.epoched.axis.window(self.component.window_ms)

    @property
    def lowpasses_averages(self) -> bool:
        return self.paradigm.cleaning.lowpass_on == "averages"

    @cached_property
    def waves(self) -> list[Wave]:
        contrast, conditions = self.paradigm.contrast(self.name), self.epoched.settings.conditions
        return component_waves(self.component, conditions, contrast, self.cleaned.sites)

    @property
    def scored(self) -> Wave:
        condition = self.paradigm.scored_condition(self.name)
        return next(wave for wave in self.waves if wave.condition == condition)

    @property
    def primary_waves(self) -> list[Wave]:
        """A lateralized component's left and right parents have no pair of sites to stand at."""
        return [w for w in self.waves if not self.component.lateralized or len(w.weights) > 1]

    @cached_property
    def wide(self) -> Trials:
        return self._accepted(self.cleaned.wide)

    @property
    def signal(self) -> Floats:
        """What mean amplitudes are measured on. ERP CORE low-passes only for peaks."""
        return self.cleaned.wide if self.lowpasses_averages else self.cleaned.narrow

    @cached_property
    def measured(self) -> Trials:
        return self.wide if self.lowpasses_averages else self._accepted(self.signal)

    def smooth(self, averages: Floats) -> Floats:
        """Return averages of `measured` trials as peaks are measured on them: low-passed."""
        if not self.lowpasses_averages:
            return averages
        smoothed = filters.lowpass(averages, self.epoched.axis.rate_hz, self.paradigm.cleaning)
        return smoothed - smoothed[:, self.epoched.baseline].mean(axis=1, keepdims=True)

    def scores(self, averages: Floats) -> dict[str, np.typing.NDArray[Any]]:
        """Measure averages (any number, by samples)."""
        component, axis, window = self.component, self.epoched.axis, self.window
        start_ms, stop_ms = component.window_ms
        onset_window = axis.window(
            component.onset_window_ms or (start_ms - _ONSET_LEAD_MS, stop_ms)
        )
        smooth = self.smooth(averages)
        upright, smooth_upright = component.sign * averages, component.sign * smooth
        peaks = measures.local_peak(smooth_upright, window)
        positions = {
            "peak_latency_ms": peaks.index,
            "area_latency_ms": measures.area_midpoint_erplab(upright, window),
            "interpolated_area_latency_ms": measures.area_midpoint(upright, window),
            "onset_latency_ms": measures.onset(
                smooth_upright, onset_window, is_positive=component.sign > 0
            ),
        }
        return {
            "mean_amplitude_uv": averages[:, window].mean(axis=1),
            "peak_amplitude_uv": smooth[np.arange(len(smooth)), peaks.index],
            "is_local_peak": peaks.is_local,
            "is_peak_at_edge": np.isin(peaks.index, (window.start, window.stop - 1)),
            **{
                name: (index + axis.first) * 1000 / axis.rate_hz
                for name, index in positions.items()
            },
        }

    def window_means(self, parts: Trials) -> Trials:
        return {k: part[..., self.window].mean(-1, dtype=np.float64) for k, part in parts.items()}

    @property
    def lost_site(self) -> str | None:
        """The first of the component's sites that is bad or was not recorded."""
        return next((s for s in self.component.sites if s not in self.cleaned.sites), None)

    def obstacle(self, wave: Wave) -> str | None:
        """Say why a wave cannot be measured at the component's own site, if so."""
        if site := self.lost_site:
            return f"{site} is {self.cleaned.unusable.get(site, 'not in the recording')}"
        if (
            set(self.component.sites) == set(self.paradigm.cleaning.reference)
            and "/" not in self.site
        ):
            return f"{self.site} is the reference, so it is zero by definition"
        return self.lacks_trials(wave)

    def lacks_trials(self, wave: Wave) -> str | None:
        for name in wave.weights:
            if not self.epoched.accepted(name).any():
                n_binned = self.epoched.binned(name).sum()
                if n_binned > 1:
                    return f"all {n_binned} {name} trials were rejected"
                return f"the only {name} trial was rejected" if n_binned else f"no {name} trials"
        return None

    def _accepted(self, data: Floats) -> Trials:
        epoched = self.epoched
        return {
            name: cut(data, epoched.samples[epoched.accepted(name)], epoched.axis, epoched.baseline)
            for name in epoched.settings.conditions
        }
