"""Read one span of one run at the common rate, with all that is wrong in its raw samples."""

from dataclasses import dataclass

import numpy as np

from features.cleaning import dropouts
from features.cleaning.filters import resample
from features.signals import Floats, Ints, Mask, Run, Span, true_spans

_TASK_MARGIN_S = 2.0
# An EDF's zero can lie half a step off.
_ZERO_UV = 0.5
_HELD = 3
_CLIPPED_S, _CLIPPED_SAMPLES = 0.03, 8


@dataclass(frozen=True)
class Piece:
    """`marks` and `in_task` go by block. `clipped` lists each channel's samples."""

    run: int
    start_s: float
    data: Floats
    exact_hz: float
    marks: Ints
    in_task: Mask
    is_zero: Mask
    clipped: list[Ints]
    padding_s: float


def read_piece(
    position: int, run: Run, indices: list[int | None], span: Span, rate_hz: float, task_s: Floats
) -> Piece:
    """An index of None stands for the reference, which is zero."""
    rows: dict[int | None, tuple[Floats, Ints, bool, Ints]] = {}
    exact_hz, padding_s = rate_hz, 0.0
    middles_s = np.arange(span[0], span[1] + 1, dropouts.BLOCK_S) + dropouts.BLOCK_S / 2
    in_task = is_near(middles_s, task_s)
    rates_hz = {index: run.channels[index].rate_hz for index in indices if index is not None}
    for own_hz in set(rates_hz.values()):
        group = [index for index, hz in rates_hz.items() if hz == own_hz]
        raw = run.read(group, *span)
        if n_padded := _padding(raw, own_hz):
            raw, padding_s = raw[:, :-n_padded], n_padded / own_hz
        starts = dropouts.block_starts(raw.shape[1], own_hz)
        for index, row in zip(group, raw, strict=True):
            marks = dropouts.mark(row, starts, in_task[: len(starts)])
            is_zero = bool(abs(row[0]) < _ZERO_UV and (row == row[0]).all())
            if marks.any():
                row = dropouts.bridged(row, starts, marks)
            clipped = (_clipped(row, own_hz, marks) * rate_hz / own_hz).astype(int)
            resampled, reached_hz = resample(row, own_hz, rate_hz)
            rows[index] = resampled, marks, is_zero, clipped
            exact_hz = reached_hz if own_hz == run.rate_hz else exact_hz
    n_samples, n_blocks = np.min([(len(row[0]), len(row[1])) for row in rows.values()], axis=0)
    rows[None] = np.zeros(n_samples), np.zeros(n_blocks, np.int8), True, np.zeros(0, int)
    return Piece(
        position,
        span[0],
        np.array([rows[index][0][:n_samples] for index in indices], dtype=np.float32),
        exact_hz,
        np.array([rows[index][1][:n_blocks] for index in indices]),
        in_task[:n_blocks],
        np.array([rows[index][2] for index in indices]),
        [rows[index][3] for index in indices],
        padding_s,
    )


def is_near(times_s: Floats, events_s: Floats) -> Mask:
    first = np.searchsorted(events_s, times_s - _TASK_MARGIN_S)
    return np.searchsorted(events_s, times_s + _TASK_MARGIN_S, side="right") > first


def _padding(raw: Floats, rate_hz: float) -> int:
    """Count the samples that fill up the last record. A longer flat end is a dropout."""
    tail = raw[:, -min(round(rate_hz), raw.shape[1] // 2) :]
    n_held = int((tail == raw[:, -1:]).all(axis=0)[::-1].argmin())
    are_zeros = len(raw) > 1 and (np.abs(raw[:, -1]) < _ZERO_UV).all()
    is_jump = np.abs(raw[:, -n_held - 1] - raw[:, -1]).max() > 20
    return n_held if n_held >= _HELD or (are_zeros and is_jump) else 0


def _clipped(row: Floats, rate_hz: float, marks: Ints) -> Ints:
    """Find where a signal rests on its own extreme, which is then the end of its range.

    The header's range would not do: a converted file has lost it, or gives the data's own.
    """
    found = [np.zeros(0, int)]
    for extreme in (row.max(), row.min()) if not marks.all() else ():
        is_at = row == extreme
        if is_at.sum() >= max(_CLIPPED_S * rate_hz, _CLIPPED_SAMPLES):
            found += [np.flatnonzero(is_at)] * bool(np.diff(true_spans(is_at)).max() >= _HELD)
    return np.sort(np.concatenate(found))
