"""The loudness of a bedside recording's audio, for setting beside the events that were placed."""

from collections.abc import Sequence

import numpy as np

from features.signals import Row, Run

_STEP_S, _MARGIN_S, _LONGEST_S = 0.02, 1, 40
_MAX_BLOCKS = 6


def audio_rows(runs: Sequence[Run], blocks: Sequence[Row]) -> list[Row]:
    """Of many blocks, keep those that fit worst."""
    heard = [row for row in blocks if row["is_aligned"] and row.get("audio_channel")]
    rows = []
    for block in sorted(heard, key=lambda row: -(row["max_residual_ms"] or 0))[:_MAX_BLOCKS]:
        run = runs[block["run"] - 1]
        last_s = max(event.onset_s for event in run.events if event.block == block["block"])
        rows.append({"block": block["block"]} | _excerpt(run, block, block["start_s"], last_s))
    return rows


def speech_rows(runs: Sequence[Run], trials: Sequence[Row]) -> list[Row]:
    """Of many trials, keep those that are timed least exactly."""
    placed = sorted((row for row in trials if row["is_aligned"]), key=lambda row: -row["error_ms"])
    return [
        {"block": row["trial"]}
        | _excerpt(
            runs[row["run"] - 1], row, row["heard_s"], row["start_s"] + (row["duration_s"] or 2)
        )
        for row in placed[:_MAX_BLOCKS]
    ]


def _excerpt(run: Run, row: Row, first_s: float, last_s: float) -> Row:
    index = [each.name for each in run.channels].index(row["audio_channel"])
    start_s, stop_s = next((span for span in run.spans if span[1] > row["start_s"]), run.spans[-1])
    start_s = max(start_s, np.floor(first_s - _MARGIN_S - start_s) + start_s)
    (values,) = run.read([index], start_s, min(stop_s, last_s + _MARGIN_S, start_s + _LONGEST_S))
    width = max(1, round(_STEP_S * run.channels[index].rate_hz))
    sizes = np.nan_to_num(np.abs(values - np.nanmedian(values)))
    loudness = np.maximum.reduceat(sizes, np.arange(0, len(sizes), width))
    step_s = width / run.channels[index].rate_hz
    return {"start_s": start_s, "step_s": step_s, "loudness": loudness / (loudness.max() or 1)}
