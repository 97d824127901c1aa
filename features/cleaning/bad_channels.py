"""Find channels that record something other than the head, and rebuild them from the rest."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legval

from features.signals import Floats

MIN_CHANNELS = 8
_NOISY_RATIO = 4
_NOISY_FLOOR_UV = 5
_BURST_UV = 150
_BURST_SHARE = 0.2
_SHARED_CORRELATION = 0.75


def robust_sd(data: Floats) -> Floats:
    """The SD of each row of high-passed data, from its median size."""
    return 1.4826 * np.median(np.abs(data), axis=-1)


def find_noisy(data: Floats, names: Sequence[str], rate_hz: float) -> dict[str, str]:
    """Return noisy channels with the reason, from data high-passed at 1 Hz.

    Blinks and large brain rhythms reach several electrodes, so a channel is bad only if no
    other channel shares its signal.
    """
    second = round(rate_hz)
    if len(names) < MIN_CHANNELS or data.shape[1] < 5 * second:
        return {}
    local = data - np.median(data, axis=0)
    spread = robust_sd(local)
    typical = np.median(spread)
    whole_seconds = local[:, : local.shape[1] // second * second]
    swings = np.ptp(whole_seconds.reshape(len(names), -1, second), axis=2)
    bursts = (swings > np.maximum(_BURST_UV, 5 * np.median(swings, axis=0))).mean(axis=1)
    unit = local / np.maximum(np.linalg.norm(local, axis=1, keepdims=True), 1e-9)
    shared = np.abs(unit @ unit.T - np.eye(len(names))).max(axis=1)

    noisy = {}
    for index in np.flatnonzero(shared < _SHARED_CORRELATION).tolist():
        if spread[index] > max(_NOISY_RATIO * typical, _NOISY_FLOOR_UV):
            noisy[names[index]] = f"noisy: SD {spread[index]:.0f} µV against {typical:.1f} µV"
        elif bursts[index] > _BURST_SHARE:
            noisy[names[index]] = f"noisy: large swings {bursts[index]:.0%} of the time"
    return noisy


@cache
def positions() -> dict[str, Floats]:
    """Idealised 10-05 positions on the unit sphere (x right, y forward, z up), from MNE."""
    from mne.channels import make_standard_montage

    places = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    return {name: place / np.linalg.norm(place) for name, place in places.items()}


def spline_weights(good: Sequence[str], bad: Sequence[str]) -> Floats:
    """Weights (bad by good) of EEGLAB's spherical spline, whose kernel is not quite Perrin's."""
    order = np.arange(1, 8)
    terms = np.r_[0, (2 * order + 1) / (order * (order + 1)) ** 4] / (4 * np.pi)
    known = np.array([positions()[name] for name in good])

    def kernel(sites: Sequence[str]) -> Floats:
        places = np.array([positions()[name] for name in sites])
        return legval(1 - np.linalg.norm(places[:, None] - known, axis=2), terms)

    n_good = len(good)
    solve = np.linalg.pinv(np.vstack([kernel(good), np.ones(n_good)]))[:, :n_good]
    return kernel(bad) @ solve @ (np.eye(n_good) - 1 / n_good) + 1 / n_good
