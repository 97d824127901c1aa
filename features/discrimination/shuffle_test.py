"""The shuffle test of one contrast, and what can be read from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from features.discrimination import accuracy, sensitivity
from features.discrimination.background import Whitened
from features.discrimination.evidence import Model
from features.signals import Floats, Ints
from features.trials.shuffles import rank_p


@dataclass(frozen=True)
class ShuffleTest:
    """`contrasts` weigh the trials: the true labels first, and then every shuffle."""

    whitened: Whitened
    model: Model
    contrasts: Floats

    @cached_property
    def trials(self) -> Floats:
        """Trials by features, scaled so that a shuffled difference has unit variance."""
        return self.whitened.trials.reshape(len(self.whitened.trials), -1) / self._noise

    @cached_property
    def p_value(self) -> float:
        return rank_p(self.model.statistic(self._differences))

    def scores(self, strata: Ints) -> Floats:
        coordinates = self.model.coordinates(self.trials)
        return accuracy.held_out_scores(coordinates, strata, self.contrasts)

    @cached_property
    def fitted_uv(self) -> Floats:
        return self.model.fitted(self.contrasts[0] @ self.trials) / np.median(self._gains)

    def min_detectable_uv(self, responses: Floats, alpha: float) -> float | None:
        """Add each whitened response of 1 µV, at growing sizes, to a shuffle of the noise."""
        true, differences = self.contrasts[0], self._differences
        # A response that is there is no noise, so each shuffle loses its share of the true one.
        noise = np.outer(differences[0], self.contrasts[1:] @ true / -(true @ true)).T
        noise += differences[1:]
        critical = np.quantile(self.model.statistic(noise), 1 - alpha)
        planted = responses * np.repeat(self._gains, self.whitened.trials.shape[2])
        statistic = self.model.statistic_along(noise[: len(planted)], self.model.project(planted))
        # Shuffled labels carry some of a response with them, which raises the bar as it grows.
        carried = (planted**2).sum(axis=1) / np.count_nonzero(true)

        def power_at(size_uv: float) -> float:
            sizes = size_uv / np.sqrt(1 + size_uv**2 * carried)
            return float((statistic(sizes) > critical).mean())

        return sensitivity.min_detectable_uv(power_at)

    @cached_property
    def _noise(self) -> float:
        flat = self.whitened.trials.reshape(len(self.whitened.trials), -1)
        return float((self.contrasts[1:50] @ flat).std()) + 1e-12

    @cached_property
    def _differences(self) -> Floats:
        """What the priors need of the true difference, and then of each shuffled one."""
        # Each prior reads a few columns, twice as fast when they lie together.
        return np.matmul(self.contrasts, self.model.project(self.trials), order="F")

    @cached_property
    def _gains(self) -> Floats:
        """What a difference gains, in each bin, from a response in the first condition's trials."""
        gains = np.maximum(self.contrasts[0], 0) @ self.whitened.weights / self._noise
        return (self.whitened.spared * gains).astype(np.float32)
