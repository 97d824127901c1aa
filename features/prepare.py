"""Read, clean and epoch a recording once, for every measurer to use."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from features.cleaning import continuous
from features.cleaning.clean import Cleaned, clean
from features.erp.analysis import Analysis
from features.errors import RecordingError
from features.paradigms.model import MAIN, Overrides, Paradigm
from features.signals import Event, Floats, Run, matching
from features.trials import binning
from features.trials.epochs import Epoched, make_epochs


@dataclass(frozen=True)
class Prepared:
    """What a measurer works from. `events` and `stimuli_s` hold one entry for each run."""

    runs: Sequence[Run]
    paradigm: Paradigm
    events: Sequence[Sequence[Event]]
    stimuli_s: Sequence[Floats]
    cleaned: Cleaned
    sets: dict[str, Epoched]
    seed: int

    def rng(self, step: str) -> np.random.Generator:
        return _rng(self.seed, step)

    @cached_property
    def skip_reason(self) -> str | None:
        """Why nothing is averaged, if so."""
        return _too_few_trials(self.sets[MAIN], self.paradigm)

    @cached_property
    def analyses(self) -> list[Analysis]:
        paradigm = self.paradigm
        return [
            Analysis(
                name,
                paradigm,
                self.cleaned,
                self.sets[paradigm.epoch_set(name).name],
                self.rng(name),
            )
            for name in paradigm.components
        ]


def prepare(runs: Sequence[Run], paradigm: Paradigm, overrides: Overrides, seed: int) -> Prepared:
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
    cleaned = clean(recorded, runs, stimuli, paradigm, overrides, _rng(seed, "ica"))
    del recorded
    sets = {
        each.name: make_epochs(binned[each.name], each, cleaned, runs, paradigm, overrides)
        for each in paradigm.epoch_sets()
    }
    return Prepared(runs, paradigm, events, stimuli_s, cleaned, sets, seed)


def _rng(seed: int, step: str) -> np.random.Generator:
    # Each step has its own stream, so that adding a component changes no other number.
    return np.random.default_rng([seed, zlib.crc32(step.encode())])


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
