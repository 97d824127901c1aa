"""One pass over one recording, from its runs to the rows of every table."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from features import describe
from features.cleaning import continuous
from features.cleaning.clean import clean
from features.dynamics.decomposition import wavelet_rows
from features.dynamics.ersp import clean_margin_ms, ersp_tables
from features.dynamics.gfp import gfp_tables
from features.dynamics.selection import select
from features.erp.component import Analysis, component_tables
from features.erp.detection import with_verdicts
from features.errors import RecordingError
from features.paradigms.model import MAIN, Overrides, Paradigm
from features.signals import Floats, Row, Run, Tables, matching
from features.trials import binning
from features.trials.epochs import Epoched, make_epochs


@dataclass(frozen=True)
class Extracted:
    """`summary` holds columns of `recordings`. `skip_reason` says why nothing was averaged."""

    tables: Tables
    summary: Row
    skip_reason: str | None


def extract(runs: Sequence[Run], paradigm: Paradigm, overrides: Overrides, seed: int) -> Extracted:
    def rng(step: str) -> np.random.Generator:
        # Each step has its own stream, so that adding a component changes no other number.
        return np.random.default_rng([seed, zlib.crc32(step.encode())])

    recorded = continuous.load(runs, paradigm.cleaning.resample_hz)
    events = [binning.timed_events(run, paradigm) for run in runs]
    binned = {s.name: binning.bin_trials(events, s, paradigm) for s in paradigm.epoch_sets()}
    codes = binning.stimulus_codes(paradigm)
    stimuli_s = [binning.onsets_s(each)[matching(each, codes)] for each in events]
    if not any(binned.values()) and not any(map(len, stimuli_s)):
        raise binning.no_trials_error(events, paradigm)
    _check_clocks(runs, stimuli_s)

    run_of = np.repeat(np.arange(len(runs)), [len(each) for each in stimuli_s])
    stimuli = recorded.timeline.locate(run_of, np.concatenate(stimuli_s))
    cleaned = clean(recorded, runs, stimuli, paradigm, overrides, rng("ica"))
    del recorded
    sets = {
        each.name: make_epochs(binned[each.name], each, cleaned, runs, paradigm, overrides)
        for each in paradigm.epoch_sets()
    }

    tables: Tables = defaultdict(list, describe.trial_tables(sets, events, paradigm))
    tables |= describe.cleaning_tables(runs, cleaned, sets)
    skip_reason = _too_few_trials(sets[MAIN], paradigm)
    if skip_reason:
        tables["detections"] = [
            {"component": name, "null_reason": skip_reason} for name in paradigm.components
        ]
    else:
        for name in paradigm.components:
            analysis = Analysis(name, paradigm, cleaned, sets[paradigm.epoch_set(name).name])
            for table, rows in component_tables(analysis, rng(name)).items():
                tables[table] += rows
        selection = select(sets[MAIN], stimuli_s, cleaned, runs, paradigm)
        lowpass_hz = min((run.lowpass_hz for run in runs if run.lowpass_hz), default=None)
        tables |= gfp_tables(selection, cleaned, paradigm, rng("gfp"))
        padded = select(sets[MAIN], stimuli_s, cleaned, runs, paradigm, clean_margin_ms(paradigm))
        tables |= ersp_tables(padded, cleaned, paradigm, lowpass_hz)
        if paradigm.wavelet.enabled:
            tables["wavelet_power"] = wavelet_rows(selection, cleaned, paradigm)
    tables["detections"] = with_verdicts(tables["detections"], paradigm.detection.alpha)
    tables["components"] = describe.component_rows(paradigm, cleaned)
    return Extracted(dict(tables), describe.summary(runs, cleaned, paradigm), skip_reason)


def _check_clocks(runs: Sequence[Run], stimuli_s: Sequence[Floats]) -> None:
    for run, onsets_s in zip(runs, stimuli_s, strict=True):
        end_s = run.spans[-1][1]
        if len(onsets_s) and ((onsets_s < 0) | (onsets_s > end_s)).mean() > 0.5:
            raise RecordingError(
                f"{run.name} lasts {end_s:.1f} s, but its events run from {onsets_s[0]:.1f} to "
                f"{onsets_s[-1]:.1f} s. They seem to use another clock or unit, or the file is "
                "cut short: give onsets in seconds from the first sample."
            )


def _too_few_trials(epoched: Epoched, paradigm: Paradigm) -> str | None:
    kept = {name: int(epoched.accepted(name).sum()) for name in paradigm.conditions}
    if min(kept.values()) >= paradigm.min_trials:
        return None
    counts = ", ".join(f"{name} {n} of {epoched.binned(name).sum()}" for name, n in kept.items())
    return f"fewer than {paradigm.min_trials} clean trials in a condition: {counts}"
