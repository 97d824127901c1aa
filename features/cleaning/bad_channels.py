"""Find channels that record something other than the head."""

from collections.abc import Sequence

import numpy as np

from features.cleaning.continuous import MIN_CHANNELS
from features.errors import RecordingError
from features.paradigms.model import Cleaning, Overrides
from features.signals import Floats, Run

_NOISY_RATIO = 4
_NOISY_FLOOR_UV = 5
_MIN_FOR_QUIET, _QUIET_SHARE, _QUIET_UV = 3, 0.1, 1.5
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


def find_quiet(data: Floats, names: Sequence[str]) -> dict[str, str]:
    """Return the channels that hold almost nothing beside the rest, as they were recorded."""
    spread = robust_sd(data[:, ::3])
    typical = np.median(spread) if len(names) >= _MIN_FOR_QUIET else 0
    return {
        name: f"too quiet: SD {sd:.2g} µV against {typical:.1f} µV, as if bridged to the reference"
        for name, sd in zip(names, spread, strict=True)
        if sd < min(_QUIET_SHARE * typical, _QUIET_UV)
    }


def is_automatic(cleaning: Cleaning, overrides: Overrides) -> bool:
    return overrides.bad_channels is None and cleaning.bad_channels == "auto"


def listed(runs: Sequence[Run], cleaning: Cleaning, overrides: Overrides) -> dict[str, str]:
    """Return the channels that someone has called bad, and who."""
    if overrides.bad_channels is not None:
        names = {c.name: None for run in runs for c in run.channels if c.kind in ("scalp", "eog")}
        if unknown := set(overrides.bad_channels) - set(names):
            raise RecordingError(
                f"its override file lists {', '.join(sorted(unknown))} as bad, but the channels "
                f"are {', '.join(names)}."
            )
        return dict.fromkeys(overrides.bad_channels, "listed in the override file")
    if not isinstance(cleaning.bad_channels, str):
        return dict.fromkeys(cleaning.bad_channels, "listed in the paradigm")
    marked = (c.name for run in runs for c in run.channels if c.label in run.marked_bad)
    return dict.fromkeys(marked, "marked bad in the source")
