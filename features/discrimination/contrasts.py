"""The contrasts of a paradigm, and the responses that are plausible for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from features.cleaning.clean import Cleaned
from features.discrimination.background import Bins
from features.paradigms.model import Component, Paradigm
from features.positions import places_of, positions
from features.reference import AVERAGE
from features.signals import Floats, Span

_EARLIEST_MS, _LATEST_MS = 100, 800
_BIN_MS, _MAX_BINS = 50, 24
# A response still shows in what follows it, since the background's prediction goes wrong there.
_LEAD_MS, _TAIL_MS = 100, 400
_SMOOTHNESS = 0.9
_ROUGHNESS = 0.02
# How far an expected field is drawn toward the vertex, and its width, in head radii.
_SHAPES = ((0.0, 1.0), (5.0, 0.9))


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


def field_covariance(cleaned: Cleaned) -> Floats:
    """How plausible fields covary across sites: smoothly, about an offset that the reference sets.

    Where a cap's positions are unknown, the EEG's own correlations say which sites are near.
    """
    places = _places(cleaned.sites, cleaned)
    is_placed = places.any(axis=1)
    if is_placed.mean() < 0.5:
        thinned = cleaned.narrow[:, :: -(-cleaned.narrow.shape[1] // 20_000)].astype(np.float64)
        unit = thinned / (np.linalg.norm(thinned, axis=1, keepdims=True) + 1e-12)
        nearness = unit @ unit.T
    else:
        chords = np.linalg.norm(places[:, None] - places, axis=2)
        nearness = np.exp(-0.5 * (chords / _SMOOTHNESS) ** 2) * np.outer(is_placed, is_placed)
    np.fill_diagonal(nearness, 1 + _ROUGHNESS)
    return (nearness + 1) / 2


def reading(component: Component, sites: Sequence[str]) -> Floats | None:
    """Weights over sites that give the component's size in a difference, if it has its sites."""
    if not set(component.sites) <= set(sites):
        return None
    shares = _shares(component) / len(component.sites)
    return shares @ np.equal.outer(component.sites, sites)


def usual_fields(component: Component, cleaned: Cleaned) -> Floats:
    """Fields under the recording's reference: about the component's sites, and a higher one.

    There are none if the recording has nothing near those sites.
    """
    sites, centres = cleaned.sites, _places(component.sites, cleaned)
    if not centres.any(axis=1).all():
        own = reading(component, sites)
        return np.zeros((0, len(sites))) if own is None else np.sign(own)[None]

    def at(names: Sequence[str], lift: float, width: float) -> Floats:
        lifted, places = centres + np.array([0, 0, lift]), _places(names, cleaned)
        lifted /= np.linalg.norm(lifted, axis=1, keepdims=True)
        chords = np.linalg.norm(places[:, None] - lifted, axis=2) / width
        return np.exp(-(chords**2)) @ _shares(component) * places.any(axis=1)

    fields = []
    for shape in _SHAPES[: 1 if component.lateralized else None]:
        against = sites if cleaned.reference == AVERAGE else cleaned.reference.split("+")
        field = at(sites, *shape) - at(against, *shape).mean()
        if (size := np.abs(field).max()) > 1e-3:
            fields.append(field / size)
    return np.reshape(fields, (-1, len(sites)))


def _shares(component: Component) -> Floats:
    # The first condition is the left one, so its contralateral site is the right.
    return np.array([-1.0, 1.0]) if component.lateralized else np.ones(len(component.sites))


def _places(sites: Sequence[str], cleaned: Cleaned) -> Floats:
    """Zeros stand for a place that is unknown."""
    known = positions() | places_of(cleaned.channels.values())
    return np.array([known.get(site, np.zeros(3)) for site in sites])
