"""Cut trials from the cleaned signal and give each rejected one its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from features.cleaning.clean import Cleaned
from features.cleaning.decisions import decision
from features.errors import RecordingError
from features.paradigms.model import ArtifactTest, EpochSet, Overrides, Paradigm
from features.sampling import TimeAxis
from features.signals import Floats, Ints, Mask, Row, Run
from features.trials import artifacts
from features.trials.binning import Trial
from features.trials.blame import Screening
from features.trials.periods import has_wrong_length

PEAK_TO_PEAK = "peak_to_peak"
LEAD_IN = "lead_in"
_ORIGINS = {
    "paradigm": "set in the paradigm",
    "automatic": "suited to this recording",
    "override": "set in the override file",
}


@dataclass(frozen=True)
class Epoched:
    """An epoch set's trials and their fate. `reasons` is empty for an accepted trial.

    `is_testable` marks those that reached the artifact tests, which `screenings` cover.
    `clipped` counts the trials that each channel lost by reaching the end of its range.
    """

    settings: EpochSet
    axis: TimeAxis
    trials: list[Trial]
    samples: Ints
    reasons: npt.NDArray[np.object_]
    is_testable: Mask
    screenings: dict[str, Screening]
    clipped: dict[str, int]
    decisions: list[Row]

    @property
    def baseline(self) -> slice:
        return self.axis.window(self.settings.epochs.baseline_ms)

    def binned(self, condition: str) -> Mask:
        return np.array([trial.condition == condition for trial in self.trials], dtype=bool)

    def accepted(self, condition: str) -> Mask:
        return self.binned(condition) & (self.reasons == "")

    def accepted_trials(self, condition: str) -> list[Trial]:
        return [self.trials[index] for index in np.flatnonzero(self.accepted(condition))]


def cut(data: Floats, samples: Ints, axis: TimeAxis, baseline: slice | None = None) -> Floats:
    """Return trials by channels by samples."""
    if len(samples) == 0:
        return np.empty((0, len(data), axis.size), dtype=data.dtype)
    epochs = sliding_window_view(data, axis.size, axis=1).transpose(1, 0, 2)[samples + axis.first]
    if baseline is not None:
        epochs -= epochs[..., baseline].mean(axis=-1, keepdims=True)
    return epochs


def tested_signal(cleaned: Cleaned, paradigm: Paradigm) -> Floats:
    """The signal for artifact tests. ERP CORE low-passes only for peaks."""
    return cleaned.narrow if paradigm.cleaning.lowpass_on == "continuous" else cleaned.humless


def make_epochs(
    trials: list[Trial],
    settings: EpochSet,
    cleaned: Cleaned,
    runs: Sequence[Run],
    paradigm: Paradigm,
    overrides: Overrides,
) -> Epoched:
    is_erplab, timeline = settings.epochs.rounding == "erplab", cleaned.timeline
    axis = TimeAxis.spanning(settings.epochs.window_ms, timeline.rate_hz, include_end=not is_erplab)
    run_of = np.array([trial.run for trial in trials], dtype=int)
    onsets_s = np.array([trial.event.onset_s for trial in trials])
    samples = timeline.locate(run_of, onsets_s, floor=is_erplab)

    reasons = np.full(len(trials), "", dtype=object)
    reasons[overlaps_bad_span(runs, run_of, onsets_s, axis)] = "marked_bad"
    reasons[~timeline.holds(samples, axis.first, axis.last)] = "edge_or_gap"
    if paradigm.has_periods:
        reasons[has_wrong_length(trials, paradigm)] = "wrong_length"
    ends_s = np.array([run.spans[-1][1] for run in runs])
    reasons[(onsets_s < 0) | (onsets_s >= ends_s[run_of])] = "outside_recording"
    is_whole = reasons == ""
    clipped = {}
    for name, at in cleaned.clipped.items():
        first, stop = (np.searchsorted(at, samples + edge) for edge in (axis.first, axis.last + 1))
        if (is_clipped := is_whole & (stop > first)).any():
            reasons[is_clipped], clipped[name] = "clipped", int(is_clipped.sum())
    # These could never have been rare, so they would bias a difference.
    reasons[np.array([trial.event.is_lead_in for trial in trials], dtype=bool)] = LEAD_IN

    baseline = axis.window(settings.epochs.baseline_ms)
    if is_erplab and baseline.stop - baseline.start > 1:
        baseline = slice(baseline.start, baseline.stop - 1)
    is_testable = reasons == ""
    testable = np.flatnonzero(is_testable)
    screenings, decisions = {}, []
    for name, (test, origin, key) in _tests(paradigm, overrides).items():
        values = score_trials(test, samples[testable], axis, baseline, cleaned, paradigm)
        target = name if len(paradigm.epoch_sets()) == 1 else f"{name} ({settings.name})"
        if values is None:
            decisions.append(decision("threshold", target, "skipped", "no such eye channel"))
            continue
        worst, limits_uv = artifacts.worst(values, test), paradigm.cleaning.auto_limits_uv
        threshold = test.threshold_uv or artifacts.auto_threshold_uv(worst, limits_uv)
        decisions.append(
            decision("threshold", target, "applied", _ORIGINS[origin], threshold, basis=origin)
        )
        rejected = artifacts.fails(worst, test, threshold) & (reasons[testable] == "")
        reasons[testable[rejected]] = name
        applied = test.model_copy(update={"threshold_uv": threshold})
        sites = cleaned.sites if test.channels in ("scalp", "all") else []
        screenings[name] = Screening(applied, key, values, sites, rejected)
    return Epoched(
        settings, axis, trials, samples, reasons, is_testable, screenings, clipped, decisions
    )


def overlaps_bad_span(runs: Sequence[Run], run_of: Ints, onsets_s: Floats, axis: TimeAxis) -> Mask:
    overlaps = np.zeros(len(onsets_s), dtype=bool)
    first_s, last_s = (onsets_s + edge / axis.rate_hz for edge in (axis.first, axis.last))
    for index, run in enumerate(runs):
        for start_s, stop_s in run.bad_spans:
            overlaps |= (run_of == index) & (first_s <= stop_s) & (last_s >= start_s)
    return overlaps


def score_trials(
    test: ArtifactTest,
    samples: Ints,
    axis: TimeAxis,
    baseline: slice,
    cleaned: Cleaned,
    paradigm: Paradigm,
) -> Floats | None:
    """Return a test's values as trials by channels, or None if the recording lacks its channel."""
    if test.channels in ("scalp", "all"):
        signals = [tested_signal(cleaned, paradigm)]
        if test.channels == "all" and "corrected_eog" in cleaned.eyes:
            signals.append(cleaned.eyes["corrected_eog"])
    elif test.channels in cleaned.eyes:
        signals = [cleaned.eyes[test.channels]]
    else:
        return None
    epochs = (cut(each, samples, axis, baseline) for each in signals)
    return np.hstack([artifacts.channel_scores(each, axis, test) for each in epochs])


def _tests(paradigm: Paradigm, overrides: Overrides) -> dict[str, tuple[ArtifactTest, str, str]]:
    """Return the tests in order, each with where its threshold came from and the key for it."""
    cleaning = paradigm.cleaning
    tests = {name: test for name, test in paradigm.artifacts.items() if test.threshold_uv}
    if (limit := cleaning.reject_peak_to_peak_uv) or PEAK_TO_PEAK in overrides.thresholds_uv:
        tests[PEAK_TO_PEAK] = ArtifactTest(
            kind="peak_to_peak",
            threshold_uv=None if isinstance(limit, str) else limit,
            window_ms=cleaning.reject_window_ms,
        )
    if unknown := set(overrides.thresholds_uv) - set(tests):
        raise RecordingError(
            f"its override file sets a threshold for {', '.join(sorted(unknown))}, but the "
            f"paradigm's tests are {', '.join(tests) or 'none'}."
        )
    found = {}
    for name, test in tests.items():
        origin = "paradigm" if test.threshold_uv else "automatic"
        key = f"artifacts.{name}.threshold_uv"
        if name == PEAK_TO_PEAK and limit:
            key = "cleaning.reject_peak_to_peak_uv"
        if own := overrides.thresholds_uv.get(name):
            test = test.model_copy(update={"threshold_uv": own})
            origin, key = "override", f"thresholds_uv.{name} in the override file"
        found[name] = (test, origin, key)
    return found
