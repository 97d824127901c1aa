"""The fields that a response could have, as the recording's reference and cleaning leave them.

A field is drawn at the electrodes, and then mixed as the signal was. Drawn on the cleaned sites, it
would reach into dimensions that the cleaning has emptied, where any size looks easy to find.
"""

from collections.abc import Sequence

import numpy as np

from features.cleaning.clean import Cleaned
from features.paradigms.model import Component
from features.positions import places_of, positions
from features.signals import Floats

_SMOOTHNESS = 0.9
_ROUGHNESS = 0.02
# How far an expected field is drawn toward the vertex, and its width, in head radii.
_SHAPES = ((0.0, 1.0), (5.0, 0.9))


def field_covariance(cleaned: Cleaned) -> Floats:
    """How plausible fields covary across sites. An electrode of unknown place varies on its own.

    Where a cap's positions are unknown, the EEG's own correlations say which sites are near.
    """
    places = _places(cleaned.electrodes, cleaned)
    is_placed = np.linalg.norm(places, axis=1) > 0
    kept = [cleaned.electrodes.index(site) for site in cleaned.sites]
    if is_placed[kept].mean() < 0.5:
        thinned = cleaned.narrow[:, :: -(-cleaned.narrow.shape[1] // 20_000)].astype(np.float64)
        unit = thinned / (np.linalg.norm(thinned, axis=1, keepdims=True) + 1e-12)
        nearness = np.zeros((len(places), len(places)))
        nearness[np.ix_(kept, kept)] = unit @ unit.T
    else:
        chords = np.linalg.norm(places[:, None] - places, axis=2)
        nearness = np.exp(-0.5 * (chords / _SMOOTHNESS) ** 2) * np.outer(is_placed, is_placed)
    np.fill_diagonal(nearness, 1 + _ROUGHNESS)
    return cleaned.mixing @ nearness @ cleaned.mixing.T / 2


def reading(component: Component, sites: Sequence[str]) -> Floats | None:
    """Weights over sites that give the component's size in a difference, if it has its sites."""
    if not set(component.sites) <= set(sites):
        return None
    shares = _shares(component) / len(component.sites)
    return shares @ np.equal.outer(component.sites, sites)


def usual_fields(component: Component, cleaned: Cleaned) -> Floats:
    """Fields over the cleaned sites: one about the component's own, and a higher one.

    There are none if the recording has nothing near those sites.
    """
    centres, places = (_places(each, cleaned) for each in (component.sites, cleaned.electrodes))

    def about(lift: float, width: float) -> Floats:
        lifted = centres + np.array([0, 0, lift])
        lifted /= np.linalg.norm(lifted, axis=1, keepdims=True)
        chords = np.linalg.norm(places[:, None] - lifted, axis=2) / width
        return np.exp(-(chords**2)) @ _shares(component) * places.any(axis=1)

    if centres.any(axis=1).all():
        drawn = [about(*shape) for shape in _SHAPES[: 1 if component.lateralized else None]]
    else:
        own = reading(component, cleaned.electrodes)
        drawn = [] if own is None else [np.sign(own)]
    mixed = [cleaned.mixing @ field for field in drawn]
    fields = [field / size for field in mixed if (size := np.abs(field).max()) > 1e-3]
    return np.reshape(fields, (-1, len(cleaned.sites)))


def _shares(component: Component) -> Floats:
    # The first condition is the left one, so its contralateral site is the right.
    return np.array([-1.0, 1.0]) if component.lateralized else np.ones(len(component.sites))


def _places(sites: Sequence[str], cleaned: Cleaned) -> Floats:
    """Zeros stand for a place that is unknown."""
    known = positions() | places_of(cleaned.channels.values())
    return np.array([known.get(site, np.zeros(3)) for site in sites])
