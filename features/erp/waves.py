"""Every wave is a weighted sum of condition averages.

Parents, differences, site clusters and contra-minus-ipsi differ only in their weights, so one
piece of code gives the average, its error, its plus-minus noise and its bootstrap.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from features.channels import mirror_pairs
from features.paradigms.model import CONTRA, DIFFERENCE, IPSI, Component
from features.signals import Floats

Trials = dict[str, Floats]


@dataclass(frozen=True)
class Wave:
    """One condition at several sites. `weights` maps channels to sites, for each parent."""

    condition: str
    sites: list[str]
    weights: dict[str, Floats]

    def at(self, site: str) -> "Wave":
        row = [self.sites.index(site)]
        return Wave(self.condition, [site], {name: w[row] for name, w in self.weights.items()})

    def project(self, trials: Trials) -> Trials:
        """Return each parent's signed contribution, as trials by sites by samples."""
        return {name: weights @ trials[name] for name, weights in self.weights.items()}


def primary_site(component: Component) -> str:
    return ("/" if component.lateralized else "+").join(component.sites)


def component_waves(
    component: Component,
    conditions: Iterable[str],
    contrast: tuple[str, str] | None,
    channels: Sequence[str],
) -> list[Wave]:
    sites, identity = list(channels), np.eye(len(channels), dtype=np.float32)
    mixing = identity
    is_cluster = len(component.sites) > 1 and not component.lateralized
    if is_cluster and set(component.sites) <= set(channels):
        sites.append(primary_site(component))
        cluster = identity[[channels.index(site) for site in component.sites]].mean(axis=0)
        mixing = np.vstack([identity, cluster])
    waves = [Wave(name, sites, {name: mixing}) for name in conditions]
    if contrast is None:
        return waves
    first, second = contrast
    if not component.lateralized:
        return [*waves, Wave(DIFFERENCE, sites, {first: mixing, second: -mixing})]
    # Both sides weigh the same, whatever their trial counts.
    pairs = mirror_pairs(channels)
    left, right = (identity[[channels.index(pair[side]) for pair in pairs]] / 2 for side in (0, 1))
    names = ["/".join(pair) for pair in pairs]
    return [
        *waves,
        Wave(CONTRA, names, {first: right, second: left}),
        Wave(IPSI, names, {first: left, second: right}),
        Wave(DIFFERENCE, names, {first: right - left, second: left - right}),
    ]


def average(parts: Trials) -> Floats:
    return np.sum([part.mean(axis=0, dtype=np.float64) for part in parts.values()], axis=0)


def standard_error(parts: Trials) -> Floats:
    """The standard error of `average`; on window means, this is the analytic SME."""
    if min(map(len, parts.values())) < 2:
        return np.full_like(average(parts), np.nan)
    return np.sqrt(
        np.sum([part.var(axis=0, ddof=1) / len(part) for part in parts.values()], axis=0)
    )


def plus_minus(parts: Trials) -> Floats:
    """Half the difference of the odd and the even trials' averages: noise without the ERP."""
    if min(map(len, parts.values())) < 2:
        return np.full_like(average(parts), np.nan)
    odd, even = (average({k: part[start::2] for k, part in parts.items()}) for start in (0, 1))
    return (odd - even) / 2


def bootstrap(parts: Trials, n_draws: int, rng: np.random.Generator) -> Floats:
    """Return averages of trials drawn with replacement, at the first site (draws by samples)."""
    draws = []
    for part in parts.values():
        n = len(part)
        picks = rng.integers(n, size=(n_draws, n)) + n * np.arange(n_draws)[:, None]
        counts = np.bincount(picks.ravel(), minlength=n_draws * n).reshape(n_draws, n)
        draws.append(counts / n @ part[:, 0])
    return np.sum(draws, axis=0)
