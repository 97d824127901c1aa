"""List every place in the audio where one logged block could lie."""

from dataclasses import dataclass

import numpy as np

from features.alignment.log import PROMPT_S, Block, Log
from features.signals import Floats, Ints

PERIOD_RANGE_S = (0.7, 1.6)
_TIMED_TOLERANCE_S = 0.06
_MIN_SHARE = 0.5
_MAX_SEED_TONES = 15


@dataclass(frozen=True)
class Rhythm:
    """The usual time between tones, and how far one interval may stray from it."""

    period_s: float
    tolerance_s: float


@dataclass(frozen=True)
class Placements:
    """One row per place. `picks` holds each tone's onset index or -1; `times_s` has no gaps."""

    picks: Ints
    times_s: Floats

    @property
    def counts(self) -> Ints:
        return (self.picks >= 0).sum(axis=1)


def find_rhythm(onsets_s: Floats, log: Log) -> Rhythm | None:
    """Measure the tones' period in the audio, among those that fit the logged durations."""
    room = [
        (block.end_s - block.start_s - (PROMPT_S - 1) * block.has_prompt) / (len(block.labels) - 1)
        for block in log.blocks
        if block.end_s and block.tones_s is None and len(block.labels) > 1
    ]
    longest_s = min(PERIOD_RANGE_S[1], np.median(room) + 0.05) if room else PERIOD_RANGE_S[1]
    intervals = np.sort(np.diff(onsets_s))
    intervals = intervals[(intervals > PERIOD_RANGE_S[0]) & (intervals < longest_s + 0.1)]
    if len(intervals) < 5:
        return None
    crowding = np.searchsorted(intervals, intervals + 0.08) - np.arange(len(intervals))
    near = intervals[np.abs(intervals - intervals[crowding.argmax()] - 0.04) < 0.13]
    spread = 1.4826 * np.median(np.abs(near - np.median(near)))
    tolerance_s = float(np.clip(4 * spread, 0.075, 0.15))
    return Rhythm(float(near[np.abs(near - np.median(near)) < tolerance_s].mean()), tolerance_s)


def template_s(block: Block, rhythm: Rhythm) -> Floats:
    """Each tone's time on the log's clock: as logged, or as the rhythm implies."""
    if block.tones_s is not None:
        return np.array(block.tones_s)
    first_s = block.start_s + block.lead_s(rhythm.period_s)
    return first_s + rhythm.period_s * np.arange(len(block.labels))


def place(block: Block, onsets_s: Floats, rhythm: Rhythm) -> Placements:
    lags_s = template_s(block, rhythm)
    lags_s -= lags_s[0]
    # Noise may hide the start of a block, so any tone in its first half may be the first heard.
    seeds_s = lags_s[: min(len(lags_s) // 2 + 1, _MAX_SEED_TONES)]
    starts_s = (onsets_s[:, None] - seeds_s).ravel()
    if block.tones_s is None:
        picks, times_s = walk(starts_s, len(lags_s), onsets_s, rhythm)
    else:
        picks, times_s = _overlay(starts_s, lags_s, onsets_s)
    enough = np.flatnonzero((picks >= 0).mean(axis=1) >= _MIN_SHARE)
    distinct = enough[np.unique(picks[enough], axis=0, return_index=True)[1]]
    return Placements(picks[distinct], times_s[distinct])


def nearest(onsets_s: Floats, times_s: Floats, tolerance_s: Floats | float) -> Ints:
    index = np.searchsorted((onsets_s[1:] + onsets_s[:-1]) / 2, times_s)
    return np.where(np.abs(onsets_s[index] - times_s) <= tolerance_s, index, -1)


def _overlay(starts_s: Floats, lags_s: Floats, onsets_s: Floats) -> tuple[Ints, Floats]:
    times_s = starts_s[:, None] + lags_s
    picks = nearest(onsets_s, times_s, 1.5 * _TIMED_TOLERANCE_S)
    is_kept = (picks >= 0).mean(axis=1) >= _MIN_SHARE
    picks, times_s = picks[is_kept], times_s[is_kept]
    if len(picks):
        errors_s = np.where(picks >= 0, onsets_s[picks] - times_s, np.nan)
        times_s += np.nanmedian(errors_s, axis=1, keepdims=True)
    return nearest(onsets_s, times_s, _TIMED_TOLERANCE_S), times_s


def walk(starts_s: Floats, n_tones: int, onsets_s: Floats, rhythm: Rhythm) -> tuple[Ints, Floats]:
    """Step from tone to tone, since each one's delay adds to all that follow."""
    picks = np.empty((len(starts_s), n_tones), dtype=int)
    times_s = np.empty(picks.shape)
    expected_s, steps = starts_s, np.ones(len(starts_s))
    for tone in range(n_tones):
        picks[:, tone] = nearest(onsets_s, expected_s, rhythm.tolerance_s * np.sqrt(steps))
        is_heard = picks[:, tone] >= 0
        times_s[:, tone] = np.where(is_heard, onsets_s[picks[:, tone]], expected_s)
        expected_s = times_s[:, tone] + rhythm.period_s
        steps = np.where(is_heard, 1, np.minimum(steps + 1, 3))
    return picks, times_s
