"""Fit ICA and pick the components that are blinks or eye movements."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from features.cleaning.continuous import Timeline
from features.signals import Floats, Ints, Mask

_BREAK_MARGIN_S = 2.0
_MAX_COMPONENTS = 20
_MAX_SAMPLES = 20_000
_MIN_CORRELATION = 0.5
_MIN_BLINK_UV = 30
_MIN_EYE_MOVEMENT_UV = 10
_MIN_TAIL_RATIO = 4.5


@dataclass(frozen=True)
class Unmixing:
    """`weights @ data` gives sources of unit variance, largest first; `maps` projects back."""

    weights: Floats
    maps: Floats


def training_mask(data: Floats, timeline: Timeline, stimuli: Ints, limit_uv: float) -> Mask:
    """Mark the samples outside breaks and noisy stretches, as ERP CORE does before ICA."""
    near = np.zeros(data.shape[1], dtype=bool)
    margin = round(_BREAK_MARGIN_S * timeline.rate_hz)
    for sample in stimuli[stimuli >= 0]:
        near[max(sample - margin, 0) : sample + margin + 1] = True
    # Windows of 500 ms, 50 ms apart, built from the extremes of each 50 ms step.
    step, steps = int(0.05 * timeline.rate_hz), 10
    for stretch in timeline.stretches:
        part = data[:, stretch.samples]
        starts = np.arange(0, part.shape[1], step)
        if len(starts) < steps:
            continue
        highs, lows = (
            extreme.reduce(
                sliding_window_view(extreme.reduceat(part, starts, axis=1).T, steps, 0), 2
            )
            for extreme in (np.maximum, np.minimum)
        )
        noisy = np.convolve((highs - lows > limit_uv).any(axis=1), np.ones(steps)) > 0
        near[stretch.samples] &= ~np.repeat(noisy, step)[: part.shape[1]]
    return near


def fit(training: Floats, rng: np.random.Generator) -> Unmixing:
    """Fit Picard-O to the leading principal components, where ocular activity always lies."""
    from picard import picard

    thinned = training[:, :: -(-training.shape[1] // _MAX_SAMPLES)].astype(np.float64)
    thinned -= thinned.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(thinned @ thinned.T / thinned.shape[1])
    rank = min(int((variances > 1e-8 * variances[-1]).sum()), _MAX_COMPONENTS)
    scales, axes = np.sqrt(variances[-rank:]), axes[:, -rank:]
    whitener = (axes / scales).T
    with warnings.catch_warnings():
        # Gaussian background has no best rotation, so the last components may never settle.
        warnings.filterwarnings("ignore", "Picard did not converge")
        _, rotation, _ = picard(
            whitener @ thinned,
            whiten=False,
            tol=1e-4,
            max_iter=40,
            fastica_it=20,
            random_state=int(rng.integers(2**31)),
        )
    maps = (axes * scales) @ rotation.T
    order = np.argsort(-np.linalg.norm(maps, axis=0))
    return Unmixing((rotation @ whitener)[order], maps[:, order])


def pick_ocular(
    unmixing: Unmixing, training: Floats, near_eyes: Mask, veog: Floats | None, heog: Floats | None
) -> dict[int, str]:
    """Return ocular components with the reason. `veog` and `heog` are weights over channels.

    Correlation alone would also pick a frontal ERP in a recording with no blinks. So a component
    must peak beside the eyes, be large there, and come in bursts.
    """
    picked: dict[int, str] = {}
    sources = unmixing.weights @ training
    sizes = np.abs(sources - np.median(sources, axis=1, keepdims=True))
    usual, extreme = np.quantile(sizes, [0.5, 0.999], axis=1)
    is_bursty = extreme > _MIN_TAIL_RATIO * 1.4826 * usual
    strength = np.abs(unmixing.maps)
    is_frontal = near_eyes[strength.argmax(axis=0)]
    for kind, weights, floor_uv in (
        ("blink", veog, _MIN_BLINK_UV),
        ("eye movement", heog, _MIN_EYE_MOVEMENT_UV),
    ):
        if weights is None:
            continue
        eye = weights @ training
        r = np.abs(sources @ (eye - eye.mean())) / len(eye) / (sources.std(1) * eye.std() + 1e-12)
        is_large = extreme * strength.max(axis=0) > floor_uv
        for index in np.flatnonzero(is_frontal & is_bursty & is_large & (r > _MIN_CORRELATION)):
            picked.setdefault(int(index), f"{kind}: r = {r[index]:.2f} with the eye channel")
    return picked
