"""Whether a stimulus leaks into a contrast. Both verdicts read this one answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from features.discrimination.contrasts import Contrast
from features.prepare import Prepared
from features.signals import Floats, Ints
from features.trials.onset import MAY_LEAK, Leak, onset_step
from features.trials.shuffles import Design, sign_flips

_REACH_MS = 200
_ALL_LEAK = "every stimulus may leak into the leads, and the difference is early enough to be that"


@dataclass(frozen=True)
class Leaks:
    recording: Prepared
    contrast: Contrast

    @cached_property
    def in_difference(self) -> Leak:
        return self._judged(self._tested[1].contrasts)

    def caveat(self, found_ms: float | None) -> str | None:
        """`found_ms` is the latency of the difference, if one was detected.

        A leak that both conditions share cancels, but a little of it may not.
        """
        if self.in_difference:
            return MAY_LEAK
        is_early = found_ms is not None and found_ms < _REACH_MS
        flips = partial(sign_flips, len(self._tested[0]))
        return _ALL_LEAK if is_early and self._judged(flips) else None

    @cached_property
    def _tested(self) -> tuple[Ints, Design]:
        return self.contrast.tested(self.recording.sets[self.contrast.epoch_set])

    def _judged(self, draw: Callable[[int, np.random.Generator], Floats]) -> Leak:
        recording, (chosen, design) = self.recording, self._tested
        if not self.contrast.is_stimulus_locked or design.obstacle(recording.paradigm.detection):
            return Leak.NONE
        cleaned, rng = recording.cleaned, recording.rng(f"leak {self.contrast.name}")
        samples = recording.sets[self.contrast.epoch_set].samples[chosen]
        # Among many sites, a step at the few that are measured would be missed.
        is_measured = np.isin(cleaned.sites, list(recording.paradigm.measured_sites))
        views = [cleaned.humless]
        if 0 < is_measured.sum() < len(is_measured):
            views.append(cleaned.humless[is_measured])
        null = cache(lambda n_draws: draw(n_draws, rng))
        return max(onset_step(each, samples, cleaned.timeline.rate_hz, null).leak for each in views)
