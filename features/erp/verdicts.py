"""The rows of `detections`: is a named component there, at its site?"""

import numpy as np

from features.erp import detection
from features.erp.analysis import Analysis
from features.erp.waves import Wave
from features.prepare import Prepared
from features.signals import Row, Tables


def detection_tables(recording: Prepared) -> Tables:
    rows: list[Row]
    if recording.skip_reason:
        reason = recording.skip_reason
        rows = [
            {"component": name, "null_reason": reason} for name in recording.paradigm.components
        ]
    else:
        rows = [
            {"component": each.name, "site": each.site} | _detection(each, each.scored, each.rng)
            for each in recording.analyses
        ]
    return {"detections": detection.with_verdicts(rows, recording.paradigm.detection.alpha)}


def _detection(analysis: Analysis, wave: Wave, rng: np.random.Generator) -> Row:
    row = {"condition": wave.condition}
    if reason := analysis.obstacle(wave):
        return row | {"null_reason": reason}
    parts, blocks = [], []
    means = analysis.window_means(wave.at(analysis.site).project(analysis.measured))
    for name, values in means.items():
        trials = analysis.epoched.accepted_trials(name)
        # A lead-in standard could never have been rare, so it is not exchangeable with one.
        is_tested = np.array([len(means) == 1 or not trial.event.is_lead_in for trial in trials])
        if is_tested.sum() < (needed := analysis.paradigm.detection.min_trials):
            return row | {
                "null_reason": f"{is_tested.sum()} {name} trials, and {needed} are needed"
            }
        parts.append(values[is_tested, 0])
        blocks.append(np.array([trial.event.block or trial.run for trial in trials])[is_tested])
    if len(blocks) == 2 and not np.intersect1d(*blocks).size:
        return row | {"null_reason": "the conditions never share a run, so none can be shuffled"}
    return row | detection.assess(parts, blocks, analysis.component.sign, rng)
