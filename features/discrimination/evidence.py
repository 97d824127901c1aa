"""The statistic: a Bayes factor for any plausible response against none.

The priors only decide where the test is most sensitive. Its p comes from shuffles, and holds
however wrong they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import logsumexp

from features.discrimination.background import Bins, Whitened
from features.discrimination.contrasts import Contrast
from features.paradigms.model import Component
from features.signals import Floats, Span

# Each prior's share of the belief, and its size: the edge of detection, as a squared
# signal-to-noise ratio.
_EXPECTED_SHARE, _EXPECTED_SNR = 0.66, 14
_BRIEF_SHARE, _BRIEF_SNR = 0.2, 20
_WAVE_SHARE, _WAVE_SNR = 0.06, 18
_ANY_SHARE, _ANY_SNR = 0.06, 30
_SMOOTH_SHARE, _SMOOTH_SNR = 0.02, 25
_FIELD_SPREAD = 0.45
# Where an expected component peaks, as a share of its window: an injured brain answers late.
_PEAK_BELIEFS = {0: 0.1, 0.25: 0.2, 0.5: 0.2, 0.75: 0.2, 1: 0.15, 1.25: 0.1, 1.5: 0.05}
_MAX_EXPECTED = 4
_WAVE_SDS_MS, _ANY_SD_MS, _SMOOTH_SD_MS = (40, 100), 50, 60
_SHORTEST_SD_MS = 25
# The power of brief waves is log-normal in their latency from a stimulus.
_BRIEF_LATENCY_MS, _BRIEF_LOG_SD = 330, 0.4
# They avoid directions in which the background has under this share of its mean variance.
_BRIEF_VARIANCE_SHARE = 0.3
_NEGLIGIBLE = 0.01
_FIT_STEPS = 5


@dataclass(frozen=True)
class Expected:
    """A component that the paradigm names, with its signed fields: the usual one first."""

    component: Component
    fields: Floats

    @property
    def sd_ms(self) -> float:
        start_ms, end_ms = self.component.window_ms
        return max(0.3 * (end_ms - start_ms), _SHORTEST_SD_MS)

    def peaks_ms(self, *shares: float) -> Floats:
        start_ms, end_ms = self.component.window_ms
        return start_ms + (end_ms - start_ms) * np.array(shares)


@dataclass(frozen=True)
class Prior:
    """A Gaussian belief about the whitened difference: its mean, and its axes with variances.

    `axes` are scaled by their SDs.
    """

    mean: Floats
    axes: Floats
    variances: Floats

    @classmethod
    def of(cls, mean: Floats, spread: Floats, snr: float) -> "Prior":
        scale = np.sqrt(snr / (mean @ mean + (spread**2).sum() + 1e-20))
        variances, turn = np.linalg.eigh(scale**2 * (spread.T @ spread))
        kept = variances > _NEGLIGIBLE * min(variances[-1], 1)
        return cls(scale * mean, scale * spread @ turn[:, kept], variances[kept])

    @classmethod
    def of_any_mix(cls, courses: Floats, directions: Floats, snr: float, blind: Floats) -> "Prior":
        """Each course in each of the orthogonal, whitened `directions`, with either sign.

        The axes are products of those in time and in space, which is far cheaper than `of`.
        """
        in_time, sds, _ = np.linalg.svd(courses.T, full_matrices=False)
        axes = np.kron(in_time * sds, directions).astype(np.float32)
        axes *= np.sqrt(snr / (axes**2).sum())
        variances = (axes**2).sum(axis=0)
        kept = variances > _NEGLIGIBLE * min(variances.max(), 1)
        axes = axes[:, kept]
        return cls(np.zeros_like(axes[:, 0]), axes - blind @ (blind.T @ axes), variances[kept])

    def log_bayes_factor(self, along_mean: Floats, along_axes: Floats) -> Floats:
        beyond = (along_axes - self.mean @ self.axes) ** 2 @ (1 / (1 + self.variances))
        return along_mean + (beyond - self.mean @ self.mean - np.log1p(self.variances).sum()) / 2


@dataclass(frozen=True)
class Model:
    """A mixture of priors. `design` holds each of the `courses` in each field, whitened."""

    priors: list[Prior]
    shares: Floats
    courses: Floats
    fields: Floats
    design: Floats

    def project(self, whitened: Floats) -> Floats:
        """Return all that the priors need to know of each row. This step is linear."""
        return whitened @ np.column_stack([part for p in self.priors for part in (p.mean, p.axes)])

    def statistic(self, projected: Floats) -> Floats:
        return logsumexp(self._log_terms(projected), axis=0)

    def statistic_along(self, start: Floats, step: Floats) -> Callable[[Floats], Floats]:
        """Give `statistic(start + sizes * step)` for any sizes, one to a row, at little cost.

        Each prior's term is a parabola in the size, which three points fix.
        """
        start, step = start.astype(np.float64), step.astype(np.float64)
        below, at, above = (self._log_terms(start + size * step) for size in (-1, 0, 1))
        slope, bend = (above - below) / 2, (above + below) / 2 - at
        return lambda sizes: logsumexp(at + sizes * (slope + sizes * bend), axis=0)

    def _log_terms(self, projected: Floats) -> Floats:
        ends = np.cumsum([1 + len(prior.variances) for prior in self.priors])
        factors = [
            prior.log_bayes_factor(own[:, 0], own[:, 1:])
            for prior, own in zip(self.priors, np.split(projected, ends[:-1], axis=1), strict=True)
        ]
        return np.array(factors) + np.log(self.shares)[:, None]

    def coordinates(self, whitened: Floats) -> Floats:
        """Shrink rows so that the product of two is a regularised linear discriminant."""
        axes = [prior.axes / np.sqrt(2 + 2 * prior.variances) for prior in self.priors[-2:]]
        means = [p.mean * np.sqrt(share) for p, share in zip(self.priors, self.shares, strict=True)]
        return whitened @ np.column_stack([*axes, *means]).astype(np.float32)

    def fitted(self, difference: Floats) -> Floats:
        """The smooth response that best explains a difference, as bins by sites.

        It leans on no expected component. Each latency is shrunk as much as its own evidence
        asks, by MacKay's rule, so that the quiet ones do not dilute the rest.
        """
        design, n_fields = self.design.astype(np.float64), self.fields.shape[1]
        information, along = design.T @ design, difference @ design
        variances = np.full(len(self.courses), 4 * _SMOOTH_SNR / (np.trace(information) + 1e-20))
        for _ in range(_FIT_STEPS):
            sds = np.repeat(np.sqrt(variances), n_fields)
            precision = np.eye(len(sds)) + sds[:, None] * information * sds
            # The posterior covariance is root @ root.T.
            root, _ = linalg.lapack.dtrtri(linalg.cholesky(precision))
            sizes = (sds * (root @ (sds * along @ root))).reshape(-1, n_fields)
            n_determined = (1 - (root**2).sum(axis=1)).reshape(-1, n_fields).sum(axis=1)
            variances = (sizes**2).sum(axis=1) / np.maximum(n_determined, 1e-9)
        return self.courses.T @ sizes @ self.fields.T


def wave(bins: Bins, span_ms: Span, peak_ms: float, sd_ms: float) -> Floats:
    is_allowed = bins.times_ms >= span_ms[0] - bins.step_ms / 2
    return (
        np.exp(-0.5 * ((bins.times_ms - peak_ms) / max(sd_ms, bins.step_ms / 2)) ** 2) * is_allowed
    )


def build_model(
    whitened: Whitened,
    bins: Bins,
    contrast: Contrast,
    expected: Sequence[Expected],
    covariance: Floats,
    blind: Floats,
) -> Model:
    """`blind` has orthonormal columns, along which nothing counts as a response."""
    span_ms = contrast.span_ms
    variances, axes = np.linalg.eigh(covariance)
    n_kept = whitened.taps.shape[1] + 1
    fields = (axes * np.sqrt(np.maximum(variances, 0)))[:, -n_kept:].astype(np.float32)
    nothing = np.zeros(whitened.trials[0].size, dtype=np.float32)

    def evoked(peak_ms: float, sd_ms: float) -> Floats:
        matrix = whitened.evoked(wave(bins, span_ms, peak_ms, sd_ms))
        return matrix - blind @ (blind.T @ matrix)

    def across(sd_ms: float) -> Floats:
        n_waves = max(1, round((span_ms[1] - span_ms[0]) / max(sd_ms, bins.step_ms)))
        return np.linspace(*span_ms, n_waves + 1)[1:]

    beliefs = []
    expected = expected[:_MAX_EXPECTED]
    for index, each in enumerate(expected):
        # The paradigm's first component gets as much belief as the others together.
        part = 1 if len(expected) == 1 else 0.5 / (len(expected) - 1 if index else 1)
        for place, belief in _PEAK_BELIEFS.items():
            matrix = evoked(each.peaks_ms(place)[0], each.sd_ms)
            spread, share = _FIELD_SPREAD * matrix @ fields, _EXPECTED_SHARE * part * belief
            beliefs += [
                (Prior.of(matrix @ field, spread, _EXPECTED_SNR), share / len(each.fields))
                for field in each.fields.astype(np.float32)
            ]
    # One wave of any sign, at any latency, in any smooth field.
    waves = [evoked(peak_ms, sd_ms) for sd_ms in _WAVE_SDS_MS for peak_ms in across(sd_ms)]
    beliefs += [(Prior.of(nothing, m @ fields, _WAVE_SNR), _WAVE_SHARE / len(waves)) for m in waves]
    beliefs.append((_brief(whitened, bins, contrast, blind), _BRIEF_SHARE))
    # Whatever is large beside the background, however small in µV or local on the head.
    courses = np.array([wave(bins, span_ms, each, _ANY_SD_MS) for each in across(_ANY_SD_MS)])
    directions = np.eye(whitened.taps.shape[1])
    beliefs.append((Prior.of_any_mix(courses, directions, _ANY_SNR, blind), _ANY_SHARE))
    # Any course in smooth fields.
    peaks_ms = across(_SMOOTH_SD_MS)
    spread = np.hstack([evoked(peak_ms, _SMOOTH_SD_MS) @ fields for peak_ms in peaks_ms])
    beliefs.append((Prior.of(nothing, spread, _SMOOTH_SNR), _SMOOTH_SHARE))
    return Model(
        [prior for prior, _ in beliefs],
        np.array([share for _, share in beliefs]),
        np.array([wave(bins, span_ms, peak_ms, _SMOOTH_SD_MS) for peak_ms in peaks_ms]),
        fields,
        spread,
    )


def _brief(whitened: Whitened, bins: Bins, contrast: Contrast, blind: Floats) -> Prior:
    """A response of several brief phases, as real ones are, mostly from 150 to 450 ms.

    It comes from the same cortex as the background, so it is sought where that is large.
    """
    peaks_ms = np.arange(contrast.span_ms[0], contrast.span_ms[1] + 1, bins.step_ms / 2)
    courses = np.array([wave(bins, contrast.span_ms, each, _SHORTEST_SD_MS) for each in peaks_ms])
    if contrast.is_stimulus_locked:
        distances = np.log(np.maximum(peaks_ms, 1) / _BRIEF_LATENCY_MS) / _BRIEF_LOG_SD
        courses *= np.exp(-(distances[:, None] ** 2) / 4)
    variances, directions = np.linalg.eigh(whitened.covariance)
    variances = np.maximum(variances, 1e-20)
    sizes = np.sqrt(variances / (variances + _BRIEF_VARIANCE_SHARE * variances.mean()))
    return Prior.of_any_mix(courses, directions * sizes, _BRIEF_SNR, blind)
