"""The rows of `detections`: is a named component there, at its site?"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from features.erp import detection
from features.erp.analysis import Analysis
from features.erp.time_shifts import Shifted, shifted_t
from features.prepare import Prepared
from features.signals import Mask, Row, Tables, counted
from features.trials.epochs import Epoched
from features.trials.onset import TOO_EARLY, Onset, onset_step
from features.trials.shuffles import Design, rank_p, sign_flips

_POWER = 0.8
_N_ONSET_DRAWS = 999
# A step at the stimulus is examined from the first share of the effect. From the second it could
# explain the effect, so weaker evidence of a leak is enough.
_LEAK_EXAMINED_SHARE = 0.25
_LEAK_SUSPECT_SHARE = 0.5
_PLAIN_T = 3.5
_CARRY_OVER_S = 1.5
_IN_STEP = (
    "a wave keeps step with the stimuli, but their beat is so fixed that a rhythm of the "
    "background would do the same; vary their spacing, or record several blocks"
)


@dataclass(frozen=True)
class _Test:
    """A component's test, before it is set beside the recording's others."""

    estimate: Row
    p_value: float
    onset: Onset | None
    shifted: Shifted | None


def detection_tables(recording: Prepared) -> Tables:
    results = {
        each.name: recording.skip_reason or _test(each, recording.rng(f"detection {each.name}"))
        for each in recording.analyses
    }
    p_values = {name: each.p_value for name, each in results.items() if isinstance(each, _Test)}
    adjusted = dict(zip(p_values, detection.holm(list(p_values.values())), strict=True))
    alpha, rows = recording.paradigm.detection.alpha, []
    for each in recording.analyses:
        row = {"component": each.name, "site": each.site, "condition": each.scored.condition}
        if isinstance(result := results[each.name], str):
            rows.append(row | _not_assessable(result))
        else:
            own = _verdict(result, adjusted[each.name], alpha, len(adjusted))
            rows.append(row | result.estimate | own)
    return {"detections": rows}


def _test(analysis: Analysis, rng: np.random.Generator) -> _Test | str:
    """Return the test, or why there is none."""
    if reason := analysis.obstacle(analysis.scored):
        return reason
    wave, epoched, cleaned = analysis.scored.at(analysis.site), analysis.epoched, analysis.cleaned
    means = analysis.window_means(wave.project(analysis.measured))
    parts, (first, *others) = [values[:, 0] for values in means.values()], means
    chosen = np.concatenate([np.flatnonzero(epoched.accepted(name)) for name in means])
    settings, sign, shifted = analysis.paradigm.detection, analysis.component.sign, None
    if others:
        design = Design.of([epoched.trials[index] for index in chosen], (first, others[0]))
        if reason := design.obstacle(settings):
            return reason
        weights = design.contrasts(detection.N_PERMUTATIONS, rng)
        # The second condition's window means carry the minus sign of the difference wave.
        p_value = rank_p(weights @ (sign * np.r_[parts[0], -parts[1]]))
        weights = weights[: 1 + _N_ONSET_DRAWS]
    elif len(chosen) < settings.min_trials:
        return f"{counted(len(chosen), f'{first} trial')}, and {settings.min_trials} are needed"
    else:
        signal = sign * wave.weights[first][0] @ analysis.signal
        shifted = shifted_t(
            signal,
            cleaned.timeline,
            epoched,
            _alike(epoched, first),
            analysis.window,
            detection.N_PERMUTATIONS,
            rng,
        )
        if not shifted.has_room:
            return (
                "a wave with no contrast is tested on the signal between trials, which is missing"
            )
        p_value, weights = rank_p(shifted.t_values), sign_flips(len(chosen), _N_ONSET_DRAWS, rng)
    onset = None
    if epoched.settings.epochs.locked_to == "stimulus":
        at_site = wave.weights[first] @ cleaned.humless
        onset = onset_step(at_site, epoched.samples[chosen], epoched.axis.rate_hz, weights)
    method = "time_shifts" if shifted else "label_shuffles"
    return _Test(detection.welch(parts) | {"method": method}, p_value, onset, shifted)


def _alike(epoched: Epoched, condition: str) -> Mask:
    """Leave out trials that have an unusual stimulus's late response in their baseline."""
    accepted = epoched.accepted(condition)
    kinds = Counter(trial.previous for trial in epoched.accepted_trials(condition))
    ((usual, _),) = kinds.most_common(1)
    gaps_s = np.diff([trial.event.onset_s for trial in epoched.trials], prepend=-np.inf)
    is_unusual = np.array([trial.previous != usual for trial in epoched.trials])
    alike = accepted & ~(is_unusual & (np.abs(gaps_s) < _CARRY_OVER_S))
    return alike if alike.sum() > 1 else accepted


def _verdict(test: _Test, p_adjusted: float, alpha: float, n_tests: int) -> Row:
    is_detected, effect_uv = p_adjusted <= alpha, test.estimate["effect_uv"]
    if test.onset:
        share = test.onset.steps_uv[0] / (effect_uv or 1e-9)
        is_suspect = is_detected and share > _LEAK_SUSPECT_SHARE
        if abs(share) > _LEAK_EXAMINED_SHARE and test.onset.is_leak(is_suspect=is_suspect):
            return _not_assessable(TOO_EARLY)
    critical, margin = stdtrit(test.estimate["degrees_of_freedom"], [1 - alpha / n_tests, _POWER])
    if test.shifted:
        t_values = test.shifted.t_values
        if not is_detected and test.shifted.has_fixed_beat and t_values[0] > _PLAIN_T:
            return _not_assessable(_IN_STEP)
        if not is_detected:
            # A response would have had to beat the moved trains, whatever rhythm they met.
            critical = max(critical, np.quantile(t_values, 1 - alpha / n_tests))
    return {
        "verdict": "detected" if is_detected else "not_detected",
        "p_value": test.p_value,
        "p_adjusted": p_adjusted,
        "min_detectable_uv": (critical + margin) * test.estimate["standard_error_uv"],
    }


def _not_assessable(reason: str) -> Row:
    return {"verdict": "not_assessable", "null_reason": reason}
