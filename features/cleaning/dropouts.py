"""Find where a channel holds no EEG: flat, NaN, saturated, or off the head.

Each channel gets one mark for every quarter of a second.
"""

from collections.abc import Iterator

import numpy as np

from features.signals import Floats, Ints, Mask, true_spans

BLOCK_S = 0.25
SOUND, FLAT, SATURATED = 0, 1, 2
WORDS = {FLAT: "flat or NaN", SATURATED: "saturated"}

_FLAT_BLOCKS = 3
_DEAD_SHARE = 0.2
# Seizures reach about 1 mV. Outside the task a cut costs nothing, so less is enough there.
TASK_SWING_UV, _IDLE_SWING_UV = 2000, 500
_WILD_RATIO = 10
_SETTLED_UV, _SETTLED_RATIO = 100, 3
_RAIL_UV = 1e6
# A cut also costs the trials whose epochs reach it.
_COSTED_BLOCKS = 7


def block_starts(n_samples: int, rate_hz: float) -> Ints:
    return np.round(np.arange(0, n_samples - 1, BLOCK_S * rate_hz)).astype(int)


def flat_blocks(row: Floats, starts: Ints) -> Mask:
    return _is_flat(np.maximum.reduceat(row, starts), np.minimum.reduceat(row, starts))


def _is_flat(highest: Floats, lowest: Floats) -> Mask:
    is_flat = ~(np.isfinite(highest) & np.isfinite(lowest))
    for first, stop in true_spans(highest == lowest):
        is_flat[first:stop] |= stop - first >= _FLAT_BLOCKS
    return is_flat


def mark(row: Floats, starts: Ints, in_task: Mask) -> Ints:
    """Judge each block by what is usual for this channel during the task."""
    highest, lowest = np.maximum.reduceat(row, starts), np.minimum.reduceat(row, starts)
    is_flat = _is_flat(highest, lowest)
    marks = np.where(is_flat, FLAT, SOUND).astype(np.int8)
    if is_flat.all():
        return marks
    # The sample before a block counts too, since a jump may fall between two blocks.
    before = row[np.maximum(starts - 1, 0)]
    with np.errstate(invalid="ignore", over="ignore"):
        swings = np.fmax(highest, before) - np.fmin(lowest, before)
    usual = ~is_flat & in_task if (~is_flat & in_task).any() else ~is_flat
    typical = np.median(swings[usual])
    limits = np.maximum(np.where(in_task, TASK_SWING_UV, _IDLE_SWING_UV), _WILD_RATIO * typical)
    is_wild = (swings > limits) | (np.abs(highest - np.median(highest[usual])) > _RAIL_UV)
    # An amplifier takes seconds to come back, and that slope would ring through the high-pass.
    is_unsettled = is_wild | (swings > max(_SETTLED_UV, _SETTLED_RATIO * typical))
    for first, stop in true_spans(is_unsettled & ~is_flat):
        if is_wild[first:stop].any():
            marks[first:stop] = SATURATED
    return marks


def bridged(row: Floats, starts: Ints, marks: Ints) -> Floats:
    """Replace NaN and saturation, so that neither spreads through the resampler."""
    is_known = np.isfinite(row)
    if (marks == SOUND).any():
        is_known &= np.repeat(marks == SOUND, np.diff(starts, append=len(row)))
    if is_known.all() or not is_known.any():
        return row if is_known.all() else np.zeros_like(row)
    return np.interp(np.arange(len(row)), np.flatnonzero(is_known), row[is_known]).astype(row.dtype)


def dead_channels(marks: Ints, is_spare: Mask) -> Mask:
    """Mark the channels that are better given up than cut around. `marks` cover the task.

    A spare channel, which its neighbours can replace, is judged by the trials that it would cost.
    """
    is_lost = marks != SOUND
    is_gone = is_lost.mean(axis=1) > 1 - _DEAD_SHARE / 2
    # A dropout of most of the cap says nothing about any one electrode.
    own = is_lost[:, is_lost[~is_gone].mean(axis=0) <= 0.5] if not is_gone.all() else is_lost
    if not own.size:
        return is_gone
    own[is_spare] = [widened(row, _COSTED_BLOCKS) for row in own[is_spare]] or False
    return is_gone | (own.mean(axis=1) > _DEAD_SHARE)


def widened(mask: Mask, width: int) -> Mask:
    return np.convolve(mask, np.ones(width))[width // 2 :][: len(mask)] > 0


def live_samples(is_cut: Mask, rate_hz: float, n_samples: int) -> Iterator[tuple[int, int]]:
    for first, stop in true_spans(~is_cut):
        start = round(first * BLOCK_S * rate_hz)
        end = n_samples if stop == len(is_cut) else round(stop * BLOCK_S * rate_hz)
        if end - start >= min(rate_hz / 2, n_samples):
            yield start, end
