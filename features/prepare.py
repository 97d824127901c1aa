"""Read, clean and epoch a recording once, for every measurer to use."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from features import adapt
from features.cleaning import bad_channels, continuous
from features.cleaning.clean import Cleaned, CleaningReport, clean
from features.erp.analysis import Analysis
from features.errors import RecordingError
from features.paradigms.model import MAIN, Overrides, Paradigm
from features.signals import Event, Finding, Floats, Run, matching
from features.trials import binning, periods
from features.trials.blame import costly_channels
from features.trials.epochs import Epoched, make_epochs

_Cut = tuple[Cleaned, CleaningReport, dict[str, Epoched]]


@dataclass(frozen=True)
class Prepared:
    """What a measurer works from. `events` and `stimuli_s` hold one entry for each run.

    `paradigm` is the one that was applied, and `findings` say how it was fitted to the files. The
    signal is cleaned when it is first asked for, so hours of monitoring are never loaded whole.
    """

    runs: Sequence[Run]
    paradigm: Paradigm
    overrides: Overrides
    events: Sequence[Sequence[Event]]
    stimuli_s: Sequence[Floats]
    binned: dict[str, list[binning.Trial]]
    seed: int
    findings: Sequence[Finding]

    def rng(self, step: str) -> np.random.Generator:
        # Each step has its own stream, so that adding a component changes no other number.
        return np.random.default_rng([self.seed, zlib.crc32(step.encode())])

    @property
    def cleaned(self) -> Cleaned:
        return self._cleaned_and_cut[0]

    @property
    def report(self) -> CleaningReport:
        return self._cleaned_and_cut[1]

    @property
    def sets(self) -> dict[str, Epoched]:
        return self._cleaned_and_cut[2]

    @cached_property
    def skip_reason(self) -> str | None:
        """Why nothing is averaged, if so."""
        return _too_few_trials(self.sets[MAIN], self.paradigm) if self.binned else None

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

    @cached_property
    def _cleaned_and_cut(self) -> _Cut:
        runs, paradigm, overrides = self.runs, self.paradigm, self.overrides
        known_bad = bad_channels.listed(runs, paradigm.cleaning, overrides)
        needed = list(map(periods.cropped, runs, self.stimuli_s)) if paradigm.has_periods else runs
        recorded = continuous.load(needed, paradigm, self.stimuli_s, known_bad)
        if self.binned and not any(self.binned.values()) and not any(map(len, self.stimuli_s)):
            raise binning.no_trials_error(self.events, paradigm)
        _check_clocks(runs, self.stimuli_s)

        def cleaned_and_cut(bad: dict[str, str]) -> _Cut:
            cleaned, report = clean(recorded, bad, paradigm, overrides)
            return (
                cleaned,
                report,
                {
                    own.name: make_epochs(
                        self.binned[own.name], own, cleaned, runs, paradigm, overrides
                    )
                    for own in paradigm.epoch_sets()
                },
            )

        cleaned, report, sets = cleaned_and_cut(known_bad)
        costly = _replaceable(cleaned, sets[MAIN], paradigm) if sets else {}
        if not (costly and bad_channels.is_automatic(paradigm.cleaning, overrides)):
            return cleaned, report, sets
        del cleaned, sets
        return cleaned_and_cut(known_bad | costly)


def prepare(
    runs: Sequence[Run], paradigm: Paradigm, overrides: Overrides, seed: int | None = None
) -> Prepared:
    runs = [adapt.with_sites(run, paradigm) for run in runs]
    paradigm, findings = adapt.adapted(paradigm, runs) if paradigm.kind == "erp" else (paradigm, [])
    events = [binning.timed_events(run, paradigm) for run in runs]
    binned = {s.name: binning.bin_trials(events, s, paradigm) for s in paradigm.epoch_sets()}
    codes = binning.stimulus_codes(paradigm)
    stimuli_s = [binning.onsets_s(each)[matching(each, codes)] for each in events]
    if paradigm.has_periods:
        if not binned[MAIN]:
            raise binning.no_trials_error(events, paradigm)
        binned[MAIN], paradigm, findings = periods.with_lengths(binned[MAIN], paradigm)
        length_s = paradigm.periods.length_s
        stimuli_s = [periods.task_times_s(binned[MAIN], i, length_s) for i in range(len(runs))]
    if seed is None:
        seed = _seed_of(binned.get(MAIN, []), paradigm)
    return Prepared(runs, paradigm, overrides, events, stimuli_s, binned, seed, findings)


def _replaceable(cleaned: Cleaned, epoched: Epoched, paradigm: Paradigm) -> dict[str, str]:
    """Return the channels that alone cost many trials, and that the rest can do without."""
    costly = costly_channels(
        list(epoched.screenings.values()), epoched.clipped, len(epoched.trials)
    )
    spare = {name: why for name, why in costly.items() if name not in paradigm.needed_sites}
    return spare if len(cleaned.sites) - len(spare) >= continuous.MIN_CHANNELS else {}


def _seed_of(trials: Sequence[binning.Trial], paradigm: Paradigm) -> int:
    """Seed from the order of the trials, which no renaming, header edit or export changes."""
    conditions = list(paradigm.conditions)
    return zlib.crc32(bytes(conditions.index(trial.condition) for trial in trials))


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
