"""Choose the stimulus-locked trials that GFP, stages and ERSP are computed from."""

from dataclasses import dataclass

import numpy as np

from features.paradigms.model import DIFFERENCE, MAIN, STAGES, Paradigm
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints, Span
from features.trials import artifacts
from features.trials.epochs import overlaps_bad_span, score_trials

_STIMULUS_BASELINE_MS = (-200.0, 0.0)


@dataclass(frozen=True)
class Selection:
    """Each condition's stimulus samples, and the time from each to the next stimulus."""

    axis: TimeAxis
    baseline_ms: Span
    samples: dict[str, Ints]
    next_stimulus_ms: dict[str, Floats]
    contrast: tuple[str, str] | None

    @property
    def signs(self) -> dict[str, dict[str, int]]:
        """Each wave, as the conditions that add up to it."""
        waves = {name: {name: 1} for name in self.samples}
        if self.contrast:
            waves[DIFFERENCE] = {self.contrast[0]: 1, self.contrast[1]: -1}
        return waves


def stage_spans(paradigm: Paradigm) -> dict[str, Span]:
    edges = paradigm.dynamics.stage_edges_ms
    return {stage: (edges[index], edges[index + 1]) for index, stage in enumerate(STAGES)}


def select(recording: Prepared, margin_ms: float = 0) -> Selection:
    """Keep the accepted trials that are also clean over the stages and a margin around them."""
    epoched, cleaned, paradigm = recording.sets[MAIN], recording.cleaned, recording.paradigm
    epochs, dynamics, timeline = paradigm.epochs, paradigm.dynamics, cleaned.timeline
    is_stimulus_locked = epochs.locked_to == "stimulus"
    baseline_ms = epochs.baseline_ms if is_stimulus_locked else _STIMULUS_BASELINE_MS
    span_ms = (min(baseline_ms[0], dynamics.ersp_baseline_ms[0]), dynamics.stage_edges_ms[-1])
    axis = TimeAxis.spanning((span_ms[0] - margin_ms, span_ms[1] + margin_ms), timeline.rate_hz)

    run_of = np.array([trial.run for trial in epoched.trials], dtype=int)
    onsets_s = np.array([trial.stimulus_s for trial in epoched.trials], dtype=float)
    samples = timeline.locate(run_of, onsets_s, floor=epochs.rounding == "erplab")
    keep = (epoched.reasons == "") & timeline.holds(samples, axis.first, axis.last)
    keep &= ~overlaps_bad_span(recording.runs, run_of, onsets_s, axis)
    if not (
        is_stimulus_locked and epoched.axis.first <= axis.first <= axis.last <= epoched.axis.last
    ):
        for test in (each.test for each in epoched.screenings.values()):
            if test.period_ms or test.channels not in ("scalp", "all"):
                continue
            # A threshold keeps its meaning only over the length of time that it was set for.
            length_ms = test.window_ms or epochs.window_ms[1] - epochs.window_ms[0]
            moving = test.model_copy(update={"window_ms": length_ms})
            values = score_trials(
                moving, samples[keep], axis, axis.window(baseline_ms), cleaned, paradigm
            )
            if values is not None and test.threshold_uv:
                keep[keep] = ~artifacts.fails(values, test, test.threshold_uv).any(axis=1)

    lags_ms = np.full(len(samples), np.inf)
    for run, times_s in enumerate(recording.stimuli_s):
        own = keep & (run_of == run)
        following = np.r_[times_s, np.inf][np.searchsorted(times_s, onsets_s[own] + 0.005)]
        lags_ms[own] = 1000 * (following - onsets_s[own])
    members = {name: keep & epoched.binned(name) for name in paradigm.conditions}
    return Selection(
        axis,
        baseline_ms,
        {name: samples[own] for name, own in members.items()},
        {name: lags_ms[own] for name, own in members.items()},
        paradigm.contrast(),
    )
