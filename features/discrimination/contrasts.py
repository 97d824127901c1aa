"""The contrasts of a paradigm, and the latencies that each searches."""

from dataclasses import dataclass

import numpy as np

from features.discrimination.background import Bins
from features.paradigms.model import Component, Paradigm
from features.signals import Ints, Span
from features.trials.epochs import Epoched
from features.trials.shuffles import Design

_EARLIEST_MS, _LATEST_MS = 100, 800
_BIN_MS, _MAX_BINS = 50, 24
# A response still shows in what follows it, since the background's prediction goes wrong there.
_LEAD_MS, _TAIL_MS = 100, 400


@dataclass(frozen=True)
class Contrast:
    """Two conditions, and the components that the paradigm expects of their difference.

    Each component comes with its sign in first minus second.
    """

    name: str
    epoch_set: str
    conditions: tuple[str, str]
    is_stimulus_locked: bool
    span_ms: Span
    components: list[tuple[Component, int]]

    def bins(self, rate_hz: float) -> Bins:
        start_ms, end_ms = self.span_ms[0] - _LEAD_MS, self.span_ms[1] + _TAIL_MS
        width = round(max(_BIN_MS, (end_ms - start_ms) / (_MAX_BINS + 4)) * rate_hz / 1000)
        count = round((end_ms - start_ms) * rate_hz / 1000 / width)
        return Bins(rate_hz, round(start_ms * rate_hz / 1000), width, count)

    def tested(self, epoched: Epoched) -> tuple[Ints, Design]:
        """Return the positions of its trials in their epoch set, and how they may be shuffled.

        Trials that failed an artifact test stay in, with the weight that their noise earns them.
        """
        first, second = map(epoched.binned, self.conditions)
        chosen = np.flatnonzero(epoched.is_testable & (first | second))
        return chosen, Design.of([epoched.trials[index] for index in chosen], self.conditions)


def contrasts_of(paradigm: Paradigm) -> list[Contrast]:
    """Components whose differences are made from the same trials share one contrast."""
    groups: dict[object, tuple[str | None, list[tuple[Component, int]]]] = {}
    for name in (None, *paradigm.components):
        if pair := paradigm.contrast(name):
            conditions = paradigm.epoch_set(name).conditions
            key = frozenset((each, conditions[each]) for each in pair)
            owner, components = groups.setdefault(key, (name, []))
            if name and paradigm.scored_condition(name) not in conditions:
                sign = paradigm.components[name].sign
                components.append(
                    (paradigm.components[name], sign if pair == paradigm.contrast(owner) else -sign)
                )
    found: list[Contrast] = []
    for owner, components in groups.values():
        epoch_set, pair = paradigm.epoch_set(owner), paradigm.contrast(owner) or ("", "")
        epochs, name = epoch_set.epochs, " vs ".join(pair)
        edges_ms = [edge for component, _ in components for edge in component.window_ms]
        if epochs.locked_to == "stimulus":
            edges_ms += [_EARLIEST_MS, _LATEST_MS]
        else:
            edges_ms += [epochs.baseline_ms[1], epochs.window_ms[1]]
        found.append(
            Contrast(
                f"{name} ({owner})" if name in [each.name for each in found] else name,
                epoch_set.name,
                pair,
                epochs.locked_to == "stimulus",
                (min(edges_ms), max(edges_ms)),
                components,
            )
        )
    return found
