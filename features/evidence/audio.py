"""The loudness of a bedside recording's audio, for setting beside the tones that were placed."""

from collections.abc import Sequence

import numpy as np

from features.alignment.session import BlockAudio
from features.signals import Row

_STEP_S, _MARGIN_S, _LONGEST_S = 0.02, 1, 40
_MAX_BLOCKS = 6


def audio_rows(blocks: Sequence[BlockAudio]) -> list[Row]:
    """Of many blocks, keep those that lost most tones, and then those that fit worst."""
    return [_row(block) for block in sorted(blocks, key=_badness, reverse=True)[:_MAX_BLOCKS]]


def _badness(block: BlockAudio) -> tuple[int, float]:
    residuals_s = block.match.residuals_s
    worst_s = 0 if residuals_s is None else np.abs(residuals_s).max(initial=0)
    return len(block.due_s) - block.match.n_matched, float(worst_s)


def _row(block: BlockAudio) -> Row:
    run, first_s = block.run, block.due_s[0]
    index = [each.name for each in run.channels].index(block.channel)
    start_s, stop_s = next((span for span in run.spans if span[1] > first_s), run.spans[-1])
    start_s = max(start_s, np.floor(first_s - _MARGIN_S - start_s) + start_s)
    stop_s = min(stop_s, block.due_s[-1] + _MARGIN_S, start_s + _LONGEST_S)
    values, rate_hz = run.read([index], start_s, stop_s)[0], run.channels[index].rate_hz
    width = max(1, round(_STEP_S * rate_hz))
    sizes = np.nan_to_num(np.abs(values - np.nanmedian(values)))
    loudness = np.maximum.reduceat(sizes, np.arange(0, len(sizes), width))
    return {
        "block": block.match.block.number,
        "start_s": start_s,
        "step_s": width / rate_hz,
        "loudness": loudness / (loudness.max() or 1),
        "unheard_s": block.due_s[np.isnan(block.match.onsets_s)],
    }
