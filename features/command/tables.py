"""The rows of `command_following` and of its evidence."""

from dataclasses import replace

import numpy as np

from features import describe
from features.command import sign_test
from features.command.claassen import claassen_auc
from features.command.laplacian import laplacian
from features.command.pairs import Pairs, pairs_of
from features.command.power import band_power, mean_db
from features.command.sign_test import Evidence, guarded
from features.erp.describe import epoch_rows
from features.erp.detection import N_PERMUTATIONS
from features.paradigms.model import MAIN
from features.prepare import Prepared
from features.signals import Finding, Floats, Mask, Row, Span, Tables
from features.trials.epochs import cut
from features.trials.shuffles import rank_p, sign_flips

_BANDS_HZ = {"mu": (8, 13), "beta": (14, 30)}
_MUSCLE_HZ, _LEAST_MUSCLE_TOP_HZ = (35, 55), 40
_WINDOW_S, _STEP_S = 1, 0.25
_MIN_SITES = 6
# In a shorter period, even a willed response is mostly at the start.
_LASTING_S = 6
_FADES = (
    "the difference fades within each period and is gone from its second half, as a response to "
    "the command's sound would be"
)
_NOT_MOTOR = (
    "power did not clearly drop at the motor sites, so a lasting response to the cue itself could "
    "explain the difference"
)


def command_tables(recording: Prepared) -> Tables:
    epoched, cleaned, paradigm = recording.sets[MAIN], recording.cleaned, recording.paradigm
    task, _ = paradigm.contrast() or ("", "")
    pairs = pairs_of(epoched, task)
    reasons = epoched.reasons.copy()
    reasons[(reasons == "") & ~np.isin(np.arange(len(reasons)), pairs.trials)] = "unpaired"
    tables = {"epochs": epoch_rows(replace(epoched, reasons=reasons))}
    sites, weights = laplacian(cleaned.sites, paradigm.periods.motor_sites)
    is_motor = np.isin(sites, paradigm.periods.motor_sites)
    row: Row = {"n_pairs": len(pairs.trials), "period_s": paradigm.periods.length_s}
    if reason := _obstacle(recording, pairs, is_motor):
        row |= {"verdict": "not_assessable", "is_testable": False, "null_reason": reason}
        return tables | {"command_following": [row]}

    rate_hz = cleaned.timeline.rate_hz
    periods = cut(weights @ cleaned.humless, epoched.samples[pairs.trials.ravel()], epoched.axis)
    periods = periods.reshape(-1, 2, *periods.shape[1:])
    after_sound = periods[..., round(paradigm.periods.skip_s * rate_hz) :]
    bands_hz = [*_BANDS_HZ.values(), _muscle_band_hz(recording)]
    power = band_power(after_sound, rate_hz, bands_hz, _WINDOW_S, _STEP_S)
    changes_db = pairs.differences(mean_db(power))
    scores = sign_test.held_out_scores(guarded(changes_db))
    row["mu_change_db"], row["beta_change_db"], _ = changes_db[:, is_motor].mean(axis=(0, 1))
    row |= {"is_testable": True, "claassen_auc": claassen_auc(periods, rate_hz)}
    # Each pair's two periods score plus and minus half of its difference.
    row["auc"] = (np.add.outer(scores, scores) > 0).mean()
    row |= _verdict(recording, pairs, power, is_motor)
    return tables | {
        "command_following": [row],
        "command_pairs": _pair_rows(pairs, scores),
        "command_power": _power_rows(changes_db, sites, is_motor),
        "doubts": [describe.finding_row(each) for each in _filter_findings(recording)],
    }


def _muscle_band_hz(recording: Prepared) -> Span:
    """Stay clear of the mains, and of the filter against aliasing."""
    below_mains_hz = (recording.report.mains_hz or np.inf) - 5
    top_hz = min(_MUSCLE_HZ[1], 0.45 * recording.cleaned.timeline.rate_hz)
    return _MUSCLE_HZ[0], min(top_hz, max(below_mains_hz, _LEAST_MUSCLE_TOP_HZ))


def _obstacle(recording: Prepared, pairs: Pairs, is_motor: Mask) -> str | None:
    paradigm = recording.paradigm
    if len(pairs.trials) < (needed := paradigm.detection.min_trials):
        return f"{len(pairs.trials)} usable pairs of periods, and {needed} are needed"
    if len(is_motor) < _MIN_SITES:
        return f"{len(is_motor)} usable sites of the 10-20 system, and {_MIN_SITES} are needed"
    if not is_motor.any():
        return f"no motor site ({', '.join(paradigm.periods.motor_sites)}) is usable"
    if _muscle_band_hz(recording)[1] < _LEAST_MUSCLE_TOP_HZ:
        rate_hz = recording.cleaned.timeline.rate_hz
        return f"at {rate_hz:g} samples a second, muscle cannot be told from a response"
    return None


def _verdict(recording: Prepared, pairs: Pairs, power: Floats, is_motor: Mask) -> Row:
    rng, alpha = recording.rng("command"), recording.paradigm.detection.alpha
    signs = sign_flips(len(power), N_PERMUTATIONS, rng)
    changes_db = pairs.differences(mean_db(power))
    evidence = Evidence.of(guarded(changes_db), is_motor, signs)
    p_value = sign_test.guarded_p(changes_db, is_motor, signs)
    smallest_db = sign_test.min_detectable_db(changes_db, is_motor, alpha, rng)
    row: Row = {
        "verdict": "detected" if p_value <= alpha else "not_detected",
        "p_value": p_value,
        "p_pattern": rank_p(evidence.pattern),
        "p_motor": rank_p(evidence.motor),
        "p_unguarded": rank_p(Evidence.of(changes_db[..., :-1], is_motor, signs).pattern),
        "pattern_statistic": evidence.pattern[0],
        "motor_statistic": evidence.motor[0],
        "min_detectable_db": smallest_db,
        "null_reason": None if smallest_db else "no drop in power would be found 80% of the time",
    }
    if p_value > alpha:
        return row
    caveats = [_NOT_MOTOR] if row["p_motor"] > alpha else []
    if power.shape[-2] > 1:
        halves = np.array_split(power, 2, axis=-2)
        early, late = (pairs.differences(mean_db(half)) for half in halves)
        is_gone = sign_test.guarded_p(late, is_motor, signs) > alpha
        if is_gone and sign_test.fading_p(guarded(early), guarded(late)) <= alpha:
            if recording.paradigm.periods.length_s >= _LASTING_S:
                voided = dict.fromkeys(("p_value", "auc"))
                return row | voided | {"verdict": "not_assessable", "null_reason": _FADES}
            caveats.append(_FADES)
    return row | {"caveats": "; ".join(caveats) or None}


def _filter_findings(recording: Prepared) -> list[Finding]:
    lowest_hz = min(run.lowpass_hz or np.inf for run in recording.runs)
    sentence = (
        f"the file was low-passed at {lowest_hz:g} Hz, which weakens the guard against muscle"
    )
    return [Finding("muscle_band", sentence)] if lowest_hz < _LEAST_MUSCLE_TOP_HZ else []


def _pair_rows(pairs: Pairs, scores: Floats) -> list[Row]:
    return [
        {
            "pair": index + 1,
            "block": int(pairs.blocks[index]) + 1,
            "task_trial": int(pairs.trials[index, 0]) + 1,
            "rest_trial": int(pairs.trials[index, 1]) + 1,
            "score": score,
        }
        for index, score in enumerate(scores)
    ]


def _power_rows(changes_db: Floats, sites: list[str], is_motor: Mask) -> list[Row]:
    guarded_db = dict(zip(_BANDS_HZ, guarded(changes_db).mean(axis=0).T, strict=True))
    return [
        {
            "site": site,
            "band": band,
            "is_motor_site": bool(is_motor[row]),
            "change_db": changes_db[:, row, column].mean(),
            "guarded_change_db": guarded_db[band][row] if band in guarded_db else None,
            "pair_changes_db": changes_db[:, row, column],
        }
        for row, site in enumerate(sites)
        for column, band in enumerate([*_BANDS_HZ, "muscle"])
    ]
