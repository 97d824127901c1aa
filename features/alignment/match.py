"""Accept a match between log and audio only if nothing else explains the audio as well.

One shifted label destroys an oddball effect without a trace, so every doubt is a refusal.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from features.alignment import evidence
from features.alignment.log import Block, Log
from features.alignment.placement import Placements, Rhythm, find_rhythm, place, template_s
from features.alignment.search import MAX_DRIFT, Layouts, search
from features.alignment.sounds import Sounds
from features.errors import RecordingError
from features.signals import Floats, Ints, Mask, Span

MIN_MATCHED_SHARE = 0.7
_SYNC_TOLERANCE_S = 0.3
_MAX_MEDIAN_RESIDUAL_S = 0.025


class AlignmentError(RecordingError):
    """The log and the audio cannot be matched with certainty."""


@dataclass(frozen=True)
class BlockMatch:
    """`onsets_s` has one time per logged tone, NaN where it was not heard.

    `due_s` is when each should have been heard, if the block lies in the recording's audio.
    """

    block: Block
    onsets_s: Floats
    offset_s: float | None = None
    clock_residual_s: float | None = None
    residuals_s: Floats | None = None
    problem: str | None = None
    due_s: Floats | None = None

    @property
    def n_matched(self) -> int:
        return int(np.isfinite(self.onsets_s).sum())


@dataclass(frozen=True)
class Alignment:
    """`offset_s` is recording time minus log time at the first matched block."""

    blocks: list[BlockMatch]
    offset_s: float
    drift_ppm: float | None
    method: str


def unmatched(block: Block, problem: str, due_s: Floats | None = None) -> BlockMatch:
    return BlockMatch(block, np.full(len(block.labels), np.nan), problem=problem, due_s=due_s)


def align(log: Log, sounds: Sounds, spans: Sequence[Span], header: evidence.Header) -> Alignment:
    rhythm = find_rhythm(sounds.onsets_s, log)
    if rhythm is None:
        raise AlignmentError(f"no train of tones is heard ({len(sounds.onsets_s)} short sounds)")
    placements = [place(block, sounds.onsets_s, rhythm) for block in log.blocks]
    layouts = search(log, placements, rhythm)
    if len(layouts.scores) == 0:
        raise AlignmentError("no logged block fits the sounds")

    best, rivals, is_synced = _choose(log, layouts, sounds, header)
    picks = [
        own.picks[c] if c >= 0 else None
        for own, c in zip(placements, layouts.choices[best], strict=True)
    ]
    offsets_s = layouts.offsets_s[best]
    is_heard = np.array([p is not None and (p >= 0).mean() >= MIN_MATCHED_SHARE for p in picks])
    if not is_heard.any():
        raise AlignmentError("no logged block fits the sounds")
    starts_s = np.array([block.start_s for block in log.blocks])
    drift, line_s = _clock_line(starts_s, offsets_s, is_heard)

    matches, n_inside = [], 0
    for index, (block, own) in enumerate(zip(log.blocks, picks, strict=True)):
        due_s = template_s(block, rhythm) + line_s[index]
        is_inside = any(start <= due_s[0] and due_s[-1] <= stop for start, stop in spans)
        n_inside += is_inside or is_heard[index]
        if own is None or not is_heard[index]:
            problem = "not heard" if is_inside else "outside the recording"
            matches.append(unmatched(block, problem, due_s if is_inside else None))
        elif _is_contested(index, best, rivals, layouts, placements, sounds):
            matches.append(unmatched(block, "ambiguous", due_s if is_inside else None))
        else:
            residual_s = offsets_s[index] - line_s[index]
            matches.append(_matched(block, own, sounds, rhythm, offsets_s[index], residual_s))

    _check(log, matches, n_inside, sounds, rhythm, header, is_synced)
    first = next(index for index, match in enumerate(matches) if match.problem is None)
    method = "audio_and_sync_pulse" if is_synced else "audio"
    return Alignment(matches, float(line_s[first]), drift and 1e6 * drift, method)


def _choose(
    log: Log, layouts: Layouts, sounds: Sounds, header: evidence.Header
) -> tuple[int, Ints, bool]:
    """Return the best layout and its rivals. Sync pulses and clocks only break near ties."""
    n_missed = sum(len(block.labels) for block in log.blocks) - layouts.scores[0]
    # Chance misses can make the wrong one of two whole trains of tones score a little better.
    close = np.flatnonzero(layouts.scores >= layouts.scores[0] - min(6 + 2 * n_missed, 12))
    agrees = _agrees_with_sync(log, layouts.offsets_s[close], sounds)
    if agrees.any():
        synced = close[agrees]
        moved_s = np.abs(layouts.offsets_s[synced[0]] - layouts.offsets_s[0])
        if layouts.scores[synced[0]] >= layouts.scores[0] - 1 or (moved_s > 15).any():
            return int(synced[0]), synced[1:], True
    offsets_s = np.fmin.reduce(layouts.offsets_s[close], axis=1)
    close = close[~evidence.clocks_rule_out(offsets_s, log, header)]
    return int(close[0]), close[1:], False


def _agrees_with_sync(log: Log, offsets_s: Floats, sounds: Sounds) -> Mask:
    starts_s = np.array([block.start_s for block in log.blocks])
    heard = [(pulse_s, sound_s) for pulse_s in log.pulses_s for sound_s in sounds.pulses_s]
    agrees = np.zeros(len(offsets_s), dtype=bool)
    # A mark that misses the pulses in this audio was made on another file.
    marks = [m for m in log.marks_s if not heard or np.abs(sounds.pulses_s - m[1]).min() < 1]
    for pulse_s, sound_s in [*marks, *heard]:
        distances_s = np.where(np.isnan(offsets_s), np.inf, np.abs(starts_s - pulse_s))
        closest = distances_s.argmin(axis=1)
        error_s = offsets_s[np.arange(len(closest)), closest] - (sound_s - pulse_s)
        agrees |= np.abs(error_s) < _SYNC_TOLERANCE_S + MAX_DRIFT / 3 * distances_s.min(axis=1)
    return agrees


def _clock_line(starts_s: Floats, offsets_s: Floats, is_heard: Mask) -> tuple[float | None, Floats]:
    """Fit offset against time, with no more drift than a clock can have."""
    x, y = starts_s - starts_s[is_heard].mean(), offsets_s[is_heard] - offsets_s[is_heard].mean()
    drift = None
    if is_heard.sum() > 1 and np.ptp(x[is_heard]) > 0:
        drift = float(np.clip(x[is_heard] @ y / (x[is_heard] @ x[is_heard]), -MAX_DRIFT, MAX_DRIFT))
    return drift, offsets_s[is_heard].mean() + (drift or 0) * x


def _is_contested(
    index: int,
    best: int,
    rivals: Ints,
    layouts: Layouts,
    placements: list[Placements],
    sounds: Sounds,
) -> bool:
    """Whether a close rival gives this block other sounds, or its sounds other labels."""
    own, times_s = layouts.choices[best, index], placements[index].times_s
    for other, theirs in enumerate(placements):
        choices = layouts.choices[rivals, other]
        middles_s = theirs.times_s[choices[choices >= 0]].mean(axis=1)
        if (
            other != index
            and ((middles_s > times_s[own, 0]) & (middles_s < times_s[own, -1])).any()
        ):
            return True
    rivals = rivals[layouts.choices[rivals, index] >= 0]
    moved_s = np.abs(times_s[layouts.choices[rivals, index]] - times_s[own]).max(axis=1, initial=0)
    if (moved_s > np.ptp(times_s[own]) / 2 + 0.5).any():
        return True
    margin = layouts.scores[best] - layouts.scores[rivals[moved_s > 0.4]].max(initial=-2)
    # A lead of one tone is all that a lone block can have, so then both its ends must be tones.
    return bool(
        margin < 1 or (margin == 1 and not _has_sound_ends(placements[index].picks[own], sounds))
    )


def _has_sound_ends(picks: Ints, sounds: Sounds) -> bool:
    ends, inner = picks[[0, -1]], picks[1:-1][picks[1:-1] >= 0]
    if (ends < 0).any() or len(inner) == 0:
        return False
    return all(
        (
            (size[ends] > size[inner].min() / 1.3 - slack)
            & (size[ends] < size[inner].max() * 1.3 + slack)
        ).all()
        for size, slack in ((sounds.peaks, 0), (sounds.lengths_s, 0.005))
    )


def _matched(
    block: Block, picks: Ints, sounds: Sounds, rhythm: Rhythm, offset_s: float, residual_s: float
) -> BlockMatch:
    onsets_s = np.where(picks >= 0, sounds.onsets_s[picks], np.nan)
    if block.tones_s is None:
        residuals_s = np.diff(onsets_s) - rhythm.period_s
    else:
        residuals_s = onsets_s - np.array(block.tones_s) - offset_s
        # A stray sound that stands in for a missed tone is rarely as punctual as the tones.
        is_stray = np.abs(residuals_s) > max(8 * np.nanmedian(np.abs(residuals_s)), 0.012)
        onsets_s[is_stray] = residuals_s[is_stray] = np.nan
    logged_s, is_heard = template_s(block, rhythm), np.isfinite(onsets_s)
    due_s = logged_s + np.interp(logged_s, logged_s[is_heard], (onsets_s - logged_s)[is_heard])
    residuals_s = residuals_s[np.isfinite(residuals_s)]
    return BlockMatch(block, onsets_s, offset_s, residual_s, residuals_s, due_s=due_s)


def _has_slipped(match: BlockMatch, side: int, sounds: Sounds, rhythm: Rhythm) -> bool:
    """Whether the tone at one end is missing while the rhythm goes on beyond the other."""
    beyond_s = match.onsets_s[-1 - side] + (rhythm.period_s if side == 0 else -rhythm.period_s)
    is_near = np.abs(sounds.onsets_s - beyond_s) < rhythm.tolerance_s
    return bool(np.isnan(match.onsets_s[side]) and is_near.any())


def _check(
    log: Log,
    matches: list[BlockMatch],
    n_inside: int,
    sounds: Sounds,
    rhythm: Rhythm,
    header: evidence.Header,
    is_synced: bool,
) -> None:
    sure = [match for match in matches if match.problem is None]
    if len(sure) <= n_inside / 2:
        if any(match.problem == "ambiguous" for match in matches):
            raise AlignmentError("the match is ambiguous: the blocks fit equally well elsewhere")
        raise AlignmentError(
            f"only {len(sure)} of the {n_inside} logged blocks within the recording are heard "
            "where the log puts them, so it may belong to another recording"
        )
    onsets_s = np.concatenate([match.onsets_s for match in sure])
    is_heard = np.isfinite(onsets_s)
    if (np.diff(onsets_s[is_heard]) <= 0).any():
        raise AlignmentError("two logged blocks claim the same sounds")
    for side in (0, -1):
        if np.mean([_has_slipped(match, side, sounds, rhythm) for match in sure]) >= 0.5:
            raise AlignmentError("the match is ambiguous: the blocks seem to be a tone out of step")
    residuals_s = np.concatenate([m.residuals_s for m in sure if m.residuals_s is not None])
    is_timed = sure[0].block.tones_s is not None
    if is_timed and (typical_s := np.median(np.abs(residuals_s))) > _MAX_MEDIAN_RESIDUAL_S:
        raise AlignmentError(f"the match is poor: tones are {1000 * typical_s:.0f} ms off the log")
    is_rare = np.concatenate([np.array(match.block.labels) == "rare" for match in sure])
    pitches_hz = sounds.pitches_hz[np.searchsorted(sounds.onsets_s, onsets_s[is_heard])]
    if evidence.pitch_contradicts(pitches_hz, is_rare[is_heard]):
        raise AlignmentError("the rare tones that are heard are not the ones that the log lists")
    if is_synced:
        return
    spare_s = np.setdiff1d(sounds.onsets_s, onsets_s[is_heard])
    n_spare = (np.abs(np.diff(spare_s) - rhythm.period_s) < rhythm.tolerance_s).sum()
    fit = evidence.Fit(
        blocks=[match.block for match in sure],
        spread_s=max(abs(match.clock_residual_s or 0) for match in sure),
        tone_residuals_s=residuals_s,
        offset_s=sure[0].offset_s or 0,
        n_lost=n_inside - len(sure),
        n_outside=len(matches) - n_inside,
        has_spare_block=n_spare >= len(sure[0].block.labels) / 2,
        has_stray_pulse=bool(log.pulses_s and len(sounds.pulses_s)),
    )
    if doubt := evidence.doubt(fit, log, rhythm, header):
        raise AlignmentError(doubt)
