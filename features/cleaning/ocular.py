"""Fit ICA and pick the components that may be blinks or eye movements."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from features.cleaning.bad_channels import robust_sd
from features.signals import Floats, Mask
from features.timeline import Timeline

_FRONTAL_ALLOWANCE = 5
_USUAL_SWINGS = 2
_MAX_COMPONENTS = 20
_MAX_SAMPLES = 20_000
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-5
_SHARPENING_STEPS = 5
_MIN_CORRELATION = 0.5
_MIN_BLINK_UV = 30
_MIN_EYE_MOVEMENT_UV = 10
_MIN_TAIL_SDS = 4
_BLINK_TAIL_SDS = 8


@dataclass(frozen=True)
class Unmixing:
    """`weights @ data` gives sources of unit variance, largest first; `maps` projects back."""

    weights: Floats
    maps: Floats


def training_mask(
    data: Floats, is_frontal: Mask, timeline: Timeline, task: Mask, limit_uv: float
) -> Mask:
    """Mark the samples of the task outside noisy stretches, as ERP CORE does before ICA.

    ICA must see the blinks that it is to remove, so sites near the eyes are allowed more. And
    what is usual for the recording is no noise, so the limit never takes most of it.
    """
    allowances = np.where(is_frontal, _FRONTAL_ALLOWANCE, 1).astype(np.float32)[:, None]
    swings = np.zeros(data.shape[1], dtype=np.float32)
    # Windows of 500 ms, 50 ms apart, built from the extremes of each 50 ms step.
    step, steps = int(0.05 * timeline.rate_hz), 10
    for stretch in timeline.stretches:
        part = data[:, stretch.samples]
        n_steps = part.shape[1] // step
        if n_steps < steps:
            continue
        phases = [part[:, phase : n_steps * step : step] for phase in range(step)]
        highs, lows = (
            _moving(extreme, reduce(extreme, phases), steps) for extreme in (np.maximum, np.minimum)
        )
        windows = np.pad(((highs - lows) / allowances).max(axis=0), steps - 1)
        worst = _moving(np.maximum, windows[None], steps)[0]
        swings[stretch.samples][: n_steps * step] = np.repeat(worst, step)
    return task & (swings <= max(limit_uv, _USUAL_SWINGS * float(np.median(swings[task]))))


def _moving(extreme: np.ufunc, values: Floats, width: int) -> Floats:
    n_windows = values.shape[1] - width + 1
    return reduce(extreme, (values[:, lag : lag + n_windows] for lag in range(width)))


def fit(training: Floats, rng: np.random.Generator) -> Unmixing:
    """Unmix the leading principal components, where ocular activity always lies."""
    thinned = training[:, :: -(-training.shape[1] // _MAX_SAMPLES)].astype(np.float64)
    thinned -= thinned.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(thinned @ thinned.T / thinned.shape[1])
    rank = min(int((variances > 1e-8 * variances[-1]).sum()), _MAX_COMPONENTS)
    scales, axes = np.sqrt(variances[-rank:]), axes[:, -rank:]
    whitener = (axes / scales).T
    rotation = _fast_ica((whitener @ thinned).astype(np.float32), rng)
    maps = (axes * scales) @ rotation.T
    order = np.argsort(-np.linalg.norm(maps, axis=0))
    return Unmixing((rotation @ whitener)[order], maps[:, order])


def _fast_ica(white: Floats, rng: np.random.Generator) -> Floats:
    """Symmetric FastICA with tanh, in float32. It has the fixed points of Picard-O.

    The libraries work in float64 and import scikit-learn, which together cost more than all else
    in a recording; see docs/performance.md. The tests compare blink removal with Picard's.
    """
    rotation = _orthogonal(rng.standard_normal((len(white), len(white))))
    # Gaussian background has no best rotation, so the last components may never settle.
    for _ in range(_MAX_ITERATIONS):
        scores = np.tanh(rotation.astype(np.float32) @ white)
        slopes = white.shape[1] - np.einsum("ij,ij->i", scores, scores)
        previous, rotation = rotation, _orthogonal(scores @ white.T - slopes[:, None] * rotation)
        if np.abs((rotation * previous).sum(axis=1)).min() > 1 - _TOLERANCE:
            break
    return rotation


def _orthogonal(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def sharpened(unmixing: Unmixing, training: Floats, components: list[int]) -> Floats:
    """Return the components' weights, freed from the rule that sources be uncorrelated.

    People blink in step with the task, and that rule then pushes part of the ERP into the blink.
    An ocular source is near zero most of the time, so reweighted least squares finds the weights
    that best cancel everything else in between.
    """
    sources = unmixing.weights.astype(np.float32) @ training
    rows = np.eye(len(sources))[components]
    for row, index in zip(rows, components, strict=True):
        for _ in range(_SHARPENING_STEPS):
            sizes = np.abs(row.astype(np.float32) @ sources)
            quiet = sources / np.hypot(sizes, 3 * np.median(sizes) + np.float32(1e-6))
            solved = np.linalg.pinv((quiet @ quiet.T).astype(np.float64))[index]
            row[:] = solved / solved[index]
    return rows @ unmixing.weights


def suspects(
    unmixing: Unmixing, training: Floats, near_eyes: Mask, veog: Floats | None, heog: Floats | None
) -> dict[int, str]:
    """Return the components that look ocular, and why. `veog` and `heog` are weights over channels.

    Correlation alone would also pick a frontal ERP in a recording with no blinks. So a component
    must peak beside the eyes, be large there, and come in bursts.
    """
    sources = unmixing.weights.astype(np.float32) @ training
    sizes = np.abs(sources - np.median(sources, axis=1, keepdims=True))
    usual, extreme = np.quantile(sizes, [0.5, 0.999], axis=1)
    tail_sds = extreme / (1.4826 * usual + 1e-12)
    strength = np.abs(unmixing.maps)
    size_uv = extreme * strength.max(axis=0)
    is_candidate = near_eyes[strength.argmax(axis=0)] & (tail_sds > _MIN_TAIL_SDS)
    # Someone who blinks all the time has no rare extremes, but those blinks dwarf the EEG.
    towers = size_uv > _BLINK_TAIL_SDS * np.median(robust_sd(training[:, ::5]))
    is_blink = (size_uv > _MIN_BLINK_UV) & ((tail_sds > _BLINK_TAIL_SDS) | towers)
    is_saccade = (size_uv > _MIN_EYE_MOVEMENT_UV) & _is_opposed(unmixing.maps, heog)

    picked: dict[int, str] = {}
    for kind, weights, fits in (("blink", veog, is_blink), ("eye movement", heog, is_saccade)):
        if weights is not None:
            eye = weights @ training
            r = (
                np.abs(sources @ (eye - eye.mean()))
                / len(eye)
                / (sources.std(1) * eye.std() + 1e-12)
            )
            for index in np.flatnonzero(is_candidate & fits & (r > _MIN_CORRELATION)):
                picked.setdefault(int(index), f"{kind}: r = {r[index]:.2f} with the eye channel")
    return picked


def _is_opposed(maps: Floats, heog: Floats | None) -> Mask:
    """Turning the eyes moves the two temples in opposite directions, and about equally."""
    if heog is None or heog.min() >= 0:
        return np.ones(maps.shape[1], dtype=bool)
    left, right = np.maximum(heog, 0) @ maps, np.maximum(-heog, 0) @ maps
    return np.abs(left + right) < 0.5 * np.abs(left - right)
