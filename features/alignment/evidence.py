"""Judge whether a log that fits the audio could just as well belong to another recording."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from features.alignment.log import Block, Log
from features.alignment.placement import Rhythm, template_s
from features.alignment.search import MAX_DRIFT
from features.signals import Floats, Mask

MAX_CHANCE = 1e-3
_MAX_CHANCE_SAME_DAY = 0.015
_CLOCK_SLACK_S = 300
_ZONE_STEP_S = 1800
_MAX_ZONE_S = 15 * 3600


@dataclass(frozen=True)
class Header:
    """The recording's start as Unix time; read as if it were UTC when the zone is unknown."""

    start_s: float | None
    has_zone: bool = False


@dataclass(frozen=True)
class Fit:
    """How well the matched blocks fit, and how many others were lost or lie outside the file."""

    blocks: list[Block]
    spread_s: float
    tone_residuals_s: Floats
    offset_s: float
    n_lost: int
    n_outside: int
    has_spare_block: bool
    has_stray_pulse: bool


def doubt(fit: Fit, log: Log, rhythm: Rhythm, header: Header) -> str | None:
    """Return why a match with no sync pulse is not proof enough, if it is not.

    Timing that chance would rarely repeat is proof by itself. Anything less needs the clocks.
    """
    tight_s = 0.8 if log.has_whole_seconds else 0.075 if fit.blocks[0].tones_s is None else 0.03
    is_tight, n_missing = fit.spread_s <= tight_s, fit.n_lost + fit.n_outside
    # With blocks left over, any subset of the log could have been the one that fits.
    chance = _chance(fit, rhythm) * math.comb(len(log.blocks), n_missing) * (1 + n_missing)
    if (is_tight and chance <= MAX_CHANCE) or (not n_missing and chance <= MAX_CHANCE / 100):
        return None
    # A logged block with no sounds, beside sounds with no block, is what a foreign log leaves.
    if fit.n_lost or not is_tight or (fit.n_outside and fit.has_spare_block):
        return "the blocks fit only loosely, so the log may belong to another recording"
    if log.is_unix and header.start_s is not None:
        if chance <= _MAX_CHANCE_SAME_DAY and abs(header.start_s + fit.offset_s) < _MAX_ZONE_S:
            return None
        if clocks_agree(fit.offset_s, header) and not fit.has_stray_pulse:
            return None
    return (
        "the match is ambiguous: the blocks are too few or too evenly spaced to tell this log "
        "from any other, and neither a sync pulse nor the clocks tie it to this recording"
    )


def clocks_agree(offset_s: float, header: Header) -> bool:
    """Whether the header's start is where this offset from Unix time puts it, in some zone."""
    if header.start_s is None:
        return False
    error_s = abs(header.start_s + offset_s)
    if not header.has_zone and error_s < _MAX_ZONE_S:
        error_s = abs(error_s - _ZONE_STEP_S * round(error_s / _ZONE_STEP_S))
    return error_s < _CLOCK_SLACK_S


def clocks_rule_out(offsets_s: Floats, is_unix: bool, header: Header) -> Mask:
    """Mark offsets that are far from the clocks, if another agrees with them closely."""
    if not (is_unix and header.has_zone and header.start_s is not None):
        return np.zeros(len(offsets_s), dtype=bool)
    errors_s = np.abs(header.start_s + offsets_s)
    # A clock that missed the change to summer time is an hour off.
    is_far = (errors_s > 5 * _CLOCK_SLACK_S) & (np.abs(errors_s - 3600) > _CLOCK_SLACK_S)
    return is_far & (errors_s < _CLOCK_SLACK_S).any()


def _chance(fit: Fit, rhythm: Rhythm) -> float:
    """Roughly how often an unrelated log of the same program would fit this closely."""
    if fit.blocks[0].tones_s is not None and len(fit.tone_residuals_s) >= 15:
        jitter_s = np.concatenate([np.diff(template_s(block, rhythm)) for block in fit.blocks])
        if jitter_s.std() > 4 * max(fit.tone_residuals_s.std(), 0.002):
            return 0.0
    pauses_s = np.sort(
        [b.start_s - (a.end_s or template_s(a, rhythm)[-1]) for a, b in pairwise(fit.blocks)]
    )
    width_s = 2 * fit.spread_s + 0.01
    groups = np.split(pauses_s, np.flatnonzero(np.diff(pauses_s) > min(width_s + 0.01, 0.05)) + 1)
    chance = 1.0
    for group in groups:
        # A pause that keeps recurring is a setting of the program, and tells nothing.
        if len(group) == 1 or (len(group) == 2 and len(groups) > 1):
            # The program draws a pause from a range of 1 s; a longer one is the operator's doing.
            chance *= min(1, (width_s + 2 * MAX_DRIFT * group[0]) / max(1, group[0] / 4))
    return chance


def pitch_contradicts(pitches_hz: Floats, is_rare: Mask) -> bool:
    """Whether the audio shows two clear pitches and they disagree with the log's labels."""
    is_known = np.isfinite(pitches_hz)
    if is_known.mean() < 0.9:
        return False
    octaves = np.log2(pitches_hz[is_known] / np.median(pitches_hz[is_known]))
    is_odd = np.abs(octaves) > 0.5
    if is_odd.sum() < 3 or np.median(np.abs(octaves[is_odd] - np.median(octaves[is_odd]))) > 0.15:
        return False
    return bool((is_odd != is_rare[is_known]).sum() > max(2, 0.4 * is_odd.sum()))
