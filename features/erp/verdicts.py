"""The rows of `detections`: is a named component there, at its site?"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit

from features.discrimination.contrasts import contrasts_of
from features.discrimination.leaks import Leaks
from features.erp import detection
from features.erp.analysis import Analysis
from features.erp.time_shifts import Shifted, shifted_t
from features.prepare import Prepared
from features.signals import Mask, Row, Tables, counted
from features.trials.epochs import Epoched
from features.trials.onset import MAY_LEAK, TOO_EARLY, Leak, onset_step
from features.trials.shuffles import Design, rank_p, sign_flips

_POWER = 0.8
# In a wave with no contrast, a step at the stimulus counts from this share of the effect.
_LEAK_SHARE = 0.25
_PLAIN_T = 3.5
_CARRY_OVER_S = 1.5
_IN_STEP = (
    "a wave keeps step with the stimuli, but their beat is so fixed that a rhythm of the "
    "background would do the same; vary their spacing, or record several blocks"
)


@dataclass(frozen=True)
class _Test:
    """A component's test, before it is set beside the recording's others.

    `shifted` and `leak` are for a wave with no contrast.
    """

    estimate: Row
    p_value: float
    shifted: Shifted | None = None
    leak: Leak = Leak.NONE


def detection_tables(recording: Prepared) -> Tables:
    results = {
        each.name: recording.skip_reason or _test(each, recording.rng(f"detection {each.name}"))
        for each in recording.analyses
    }
    p_values = {name: each.p_value for name, each in results.items() if isinstance(each, _Test)}
    adjusted = dict(zip(p_values, detection.holm(list(p_values.values())), strict=True))
    alpha, rows = recording.paradigm.detection.alpha, []
    leaks = [Leaks(recording, contrast) for contrast in contrasts_of(recording.paradigm)]
    for each in recording.analyses:
        row = {"component": each.name, "site": each.site, "condition": each.scored.condition}
        if isinstance(result := results[each.name], str):
            rows.append(row | _not_assessable(result))
        else:
            verdict = _verdict(result, adjusted[each.name], alpha, len(adjusted))
            rows.append(row | result.estimate | _given_leaks(verdict, result, each, leaks))
    return {"detections": rows}


def _test(analysis: Analysis, rng: np.random.Generator) -> _Test | str:
    """Return the test, or why there is none."""
    if reason := analysis.obstacle(analysis.scored):
        return reason
    wave, epoched, cleaned = analysis.scored.at(analysis.site), analysis.epoched, analysis.cleaned
    means = analysis.window_means(wave.project(analysis.measured))
    parts, (first, *others) = [values[:, 0] for values in means.values()], means
    chosen = np.concatenate([np.flatnonzero(epoched.accepted(name)) for name in means])
    settings, sign = analysis.paradigm.detection, analysis.component.sign
    if others:
        design = Design.of([epoched.trials[index] for index in chosen], (first, others[0]))
        if reason := design.obstacle(settings):
            return reason
        weights = design.contrasts(detection.N_PERMUTATIONS, rng)
        # The second condition's window means carry the minus sign of the difference wave.
        p_value = rank_p(weights @ (sign * np.r_[parts[0], -parts[1]]))
        return _Test(detection.welch(parts) | {"method": "label_shuffles"}, p_value)
    if len(chosen) < settings.min_trials:
        return f"{counted(len(chosen), f'{first} trial')}, and {settings.min_trials} are needed"
    shifted = shifted_t(
        sign * wave.weights[first][0] @ analysis.signal,
        cleaned.timeline,
        epoched,
        _alike(epoched, first),
        analysis.window,
        detection.N_PERMUTATIONS,
        rng,
    )
    if not shifted.has_room:
        return "a wave with no contrast is tested on the signal between trials, which is missing"
    estimate, leak = detection.welch(parts), Leak.NONE
    if epoched.settings.epochs.locked_to == "stimulus":
        at_site = wave.weights[first] @ cleaned.humless
        flips = partial(sign_flips, len(chosen), rng=rng)
        onset = onset_step(at_site, epoched.samples[chosen], epoched.axis.rate_hz, flips)
        if abs(onset.steps_uv[0]) > _LEAK_SHARE * abs(estimate["effect_uv"]):
            leak = onset.leak
    return _Test(estimate | {"method": "time_shifts"}, rank_p(shifted.t_values), shifted, leak)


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
    is_detected = p_adjusted <= alpha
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


def _given_leaks(verdict: Row, test: _Test, analysis: Analysis, leaks: list[Leaks]) -> Row:
    """A difference wave has the leak of its contrast, as `discrimination` has."""
    leak, caveat = test.leak, MAY_LEAK if test.leak else None
    found_ms = analysis.component.window_ms[0] if verdict["verdict"] == "detected" else None
    for each in leaks:
        if any(component is analysis.component for component, _ in each.contrast.components):
            leak, caveat = each.in_difference, each.caveat(found_ms)
    return _not_assessable(TOO_EARLY) if leak is Leak.PROBABLE else verdict | {"caveats": caveat}


def _not_assessable(reason: str) -> Row:
    return {"verdict": "not_assessable", "null_reason": reason}
