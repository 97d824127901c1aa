"""Recover the clock of a stream whose samples each carry a time stamp.

A stamp may be late, and the next ones then catch up. After lost samples they never do.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from features.signals import Floats, Ints

_CATCH_UP_S = 10
_BLOCK_S = 5
_RESET_S = 1.0


@dataclass(frozen=True)
class Clock:
    """`times_s` are the stamps without their jitter, and `jumps` the samples that follow a loss.

    `stray_s` is how far the stamps of any few seconds lie from those times.
    """

    times_s: Floats
    jumps: Ints
    stray_s: float


def clock_of(stamps_s: Floats, nominal_hz: float) -> Clock:
    period_s, lag = 1 / nominal_hz, max(round(_BLOCK_S * nominal_hz), 1)
    if len(stamps_s) > lag:  # losses can only make a stream seem slower than it is
        period_s = min(period_s, float(np.median(stamps_s[lag:] - stamps_s[:-lag])) / lag)
    behind_s = stamps_s - period_s * np.arange(len(stamps_s))
    size = max(round(_CATCH_UP_S * nominal_hz), 1)
    lasting_s = minimum_filter1d(behind_s, size, mode="nearest", origin=-(size // 2))
    late_s = behind_s - lasting_s
    # The median is safe from a stall, during which many stamps are very late.
    jitter_s = max(0.75 * period_s, min(np.quantile(late_s, 0.95), 4 * np.median(late_s)))
    jumps = 1 + np.flatnonzero((np.diff(lasting_s) > jitter_s) | (np.diff(stamps_s) < -_RESET_S))

    times_s, stray_s = stamps_s.copy(), 0.0
    for first, stop in pairwise([0, *jumps.tolist(), len(stamps_s)]):
        samples, own_s = np.arange(stop - first), stamps_s[first:stop]
        is_prompt = late_s[first:stop] <= jitter_s
        if is_prompt.sum() < lag:  # too few to tell their own rate
            times_s[first:stop] = np.median(own_s - period_s * samples) + period_s * samples
            continue
        line = np.polynomial.Polynomial.fit(samples[is_prompt], own_s[is_prompt], 1)
        times_s[first:stop] = line(samples)
        errors_s = (own_s - times_s[first:stop])[is_prompt]
        blocks_s = errors_s[: len(errors_s) // lag * lag].reshape(-1, lag)
        stray_s = max(stray_s, float(np.abs(np.median(blocks_s, axis=1)).max()))
    return Clock(times_s, jumps, stray_s)
