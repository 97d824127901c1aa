"""Find two contrasts of one recording that its trials cannot tell apart."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from features.paradigms.model import Paradigm
from features.signals import Finding
from features.trials.epochs import Epoched
from features.trials.shuffles import Design

_ENTANGLED_SHARE = 0.3


def entangled_findings(sets: Mapping[str, Epoched], paradigm: Paradigm) -> list[Finding]:
    """If local-global loses a kind of block, every different series is also a rare one."""
    if paradigm.epochs.locked_to != "stimulus":
        return []
    contrasts = {
        pair: sets[paradigm.epoch_set(name).name]
        for name in paradigm.components
        if (pair := paradigm.contrast(name))
    }
    findings = []
    for (own, epoched), (other, beside) in combinations(contrasts.items(), 2):
        firsts = {(t.run, t.event.onset_s) for t in beside.trials if t.condition == other[0]}
        trials = [trial for name in own for trial in epoched.accepted_trials(name)]
        if epoched is beside or not trials:
            continue
        design = Design.of(trials, own)
        (weights,) = design.contrasts(0, np.random.default_rng(0))
        carried = weights @ [(trial.run, trial.event.onset_s) in firsts for trial in trials]
        if abs(carried) > _ENTANGLED_SHARE * (weights @ design.is_first):
            sentence = (
                f"{' vs '.join(own)} and {' vs '.join(other)} largely compare the same trials, so "
                "a response to either shows in both; check that no kind of block is missing"
            )
            findings.append(Finding("entangled_contrasts", sentence))
    return findings
