"""The rows of `discrimination` and of its evidence."""

from collections import defaultdict

import numpy as np

from features.discrimination import accuracy, sensitivity
from features.discrimination.contrasts import Contrast, contrasts_of
from features.discrimination.fields import reading
from features.discrimination.study import Study
from features.prepare import Prepared
from features.signals import Floats, Row, Tables


def discrimination_tables(recording: Prepared) -> Tables:
    tables: Tables = defaultdict(list)
    for contrast in contrasts_of(recording.paradigm):
        for table, rows in _contrast_tables(recording, contrast).items():
            tables[table] += [{"contrast": contrast.name} | row for row in rows]
    return tables


def _contrast_tables(recording: Prepared, contrast: Contrast) -> Tables:
    first, second = contrast.conditions
    chosen, design = contrast.tested(recording.sets[contrast.epoch_set])
    row: Row = {
        "epoch_set": contrast.epoch_set,
        "first_condition": first,
        "second_condition": second,
        "n_first": int(design.is_first.sum()),
        "n_second": int((~design.is_first).sum()),
        "start_ms": contrast.span_ms[0],
        "end_ms": contrast.span_ms[1],
    }
    study = Study(recording, contrast, chosen, design)
    if reason := design.obstacle(recording.paradigm.detection) or study.confound():
        return {"discrimination": [row | {"verdict": "not_assessable", "null_reason": reason}]}
    scores = study.test.scores(design.strata)
    row |= accuracy.auc_row(scores, study.contrasts) | _sensitivity(study)
    row |= {
        "verdict": "detected" if study.is_detected else "not_detected",
        "p_value": study.p_value,
        "caveats": "; ".join(study.caveats()) or None,
    }
    if study.is_detected:
        row["peak_ms"], row["peak_site"] = study.peak
    return {
        "discrimination": [row],
        "discrimination_maps": _map_rows(study),
        "discrimination_trials": _trial_rows(study, scores[0]),
    }


def _sensitivity(study: Study) -> Row:
    if not study.expected:
        return {"null_reason": "no component of this difference has a field here to give a size to"}
    usual = study.expected[0]
    responses = sensitivity.usual_responses(
        study.whitened,
        study.bins,
        study.contrast.span_ms,
        usual,
        reading(usual.component, study.recording.cleaned.sites),
        study.test.model.fields,
        study.rng,
    )
    if size_uv := study.test.min_detectable_uv(responses, study.alpha):
        return {"min_detectable_uv": size_uv}
    return {"null_reason": "with so few trials, no response would be found 80% of the time"}


def _map_rows(study: Study) -> list[Row]:
    bins, weights, is_first = study.bins, study.whitened.trial_weights, study.design.is_first
    first, second = (weights * own / (weights @ own) for own in (is_first, ~is_first))
    measured = np.tensordot(first - second, study.scalp, 1)
    shown = bins.times_ms <= study.contrast.span_ms[1] + bins.step_ms
    return [
        {
            "site": site,
            "start_ms": bins.times_ms[0],
            "step_ms": bins.step_ms,
            "difference_uv": measured[shown, index],
            "fitted_uv": study.test.fitted_uv[shown, index],
        }
        for index, site in enumerate(study.recording.cleaned.sites)
    ]


def _trial_rows(study: Study, scores: Floats) -> list[Row]:
    columns = (
        study.chosen,
        study.trials,
        scores / (scores.std() + 1e-12),
        study.whitened.trial_weights,
    )
    return [
        {
            "epoch_set": study.contrast.epoch_set,
            "trial": int(index) + 1,
            "condition": trial.condition,
            "score": score,
            "weight": weight,
        }
        for index, trial, score, weight in zip(*columns, strict=True)
    ]
