"""A component's further bins: subsets of its trials, such as the compatible errors."""

from collections import defaultdict
from dataclasses import replace

from features.erp.analysis import Analysis
from features.erp.component import wave_tables
from features.prepare import Prepared
from features.signals import Tables
from features.trials.behavior import behavior_row
from features.trials.binning import bin_trials


def bin_tables(recording: Prepared) -> Tables:
    tables: Tables = defaultdict(list)
    for whole in (each for each in recording.analyses if each.component.bins):
        analysis, shared = _of_bins(recording, whole), {"component": whole.name}
        epoched = analysis.epoched
        for wave in (wave for wave in analysis.waves if wave.condition in whole.component.bins):
            own = {"condition": wave.condition}
            for table, rows in wave_tables(analysis, wave).items():
                tables[table] += [shared | own | row for row in rows]
            behavior = behavior_row(recording.events, epoched, wave.condition, analysis.paradigm)
            tables["behavior"].append(
                behavior | {"epoch_set": whole.epoched.settings.name, "is_subset": True}
            )
            tables["trial_counts"].append(
                shared
                | own
                | {"n_presented": behavior["n_presented"], "is_subset": True}
                | {"n_binned": int(epoched.binned(wave.condition).sum())}
                | {"n_accepted": int(epoched.accepted(wave.condition).sum())}
            )
    return tables


def _of_bins(recording: Prepared, whole: Analysis) -> Analysis:
    """The same epochs with the same fates, under the names of the bins that they fall in."""
    component = whole.component.model_copy(
        update={"conditions": whole.component.bins, "difference": None, "score": None}
    )
    paradigm = whole.paradigm.model_copy(update={"components": {whole.name: component}})
    settings = paradigm.epoch_set(whole.name)
    names = {
        (t.run, t.event): t.condition for t in bin_trials(recording.events, settings, paradigm)
    }
    trials = [replace(t, condition=names.get((t.run, t.event), "")) for t in whole.epoched.trials]
    epoched = replace(whole.epoched, settings=settings, trials=trials)
    return Analysis(
        whole.name, paradigm, whole.cleaned, epoched, recording.rng(f"bins {whole.name}")
    )
