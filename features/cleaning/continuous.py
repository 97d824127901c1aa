"""Read runs into one array at one rate, remembering where its unbroken stretches lie."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from features.cleaning import dropouts
from features.cleaning.decisions import decision
from features.cleaning.filters import resample
from features.errors import RecordingError
from features.paradigms.model import Paradigm
from features.signals import Channel, Floats, Ints, Mask, Row, Run, Span, true_spans

MIN_CHANNELS = 8
_TASK_MARGIN_S = 2.0
_MIN_RATE_HZ = 64
_MAX_SAMPLES = 500_000_000


@dataclass(frozen=True)
class Stretch:
    """Samples recorded without a gap. No filter or epoch reaches beyond one."""

    run: int
    start_s: float
    exact_rate_hz: float
    samples: slice


@dataclass(frozen=True)
class Timeline:
    rate_hz: float
    stretches: list[Stretch]

    def each(self, function: Callable[[Floats], Floats], data: Floats) -> Floats:
        """Apply a filter to each stretch alone, a few channels at a time to bound memory."""
        result = np.empty_like(data)
        for stretch in self.stretches:
            for first in range(0, len(data), 8):
                part = (slice(first, first + 8), stretch.samples)
                result[part] = function(data[part])
        return result

    def locate(self, runs: Ints, onsets_s: Floats, *, floor: bool = False) -> Ints:
        """Return each event's sample, or -1 if it lies in no stretch."""
        found = np.full(len(onsets_s), -1)
        for stretch in self.stretches:
            position = (onsets_s - stretch.start_s) * stretch.exact_rate_hz
            sample = np.floor(position + (1e-6 if floor else 0.5)) + stretch.samples.start
            inside = (sample >= stretch.samples.start) & (sample < stretch.samples.stop)
            inside &= runs == stretch.run
            found[inside] = sample[inside]
        return found

    def holds(self, samples: Ints, first: int, last: int) -> Mask:
        """Mark the events whose offsets `first` to `last` all lie within their own stretch."""
        stops = np.array([stretch.samples.stop for stretch in self.stretches])
        starts = np.r_[0, stops[:-1]]
        own = np.searchsorted(stops, samples, side="right")
        return (samples >= 0) & (samples + first >= starts[own]) & (samples + last < stops[own])

    def segments(self, allowed: Mask, size: int) -> Ints:
        """Return the starts of half-overlapping segments that hold only allowed samples."""
        starts = [
            stretch.samples.start + start
            for stretch in self.stretches
            for first, stop in true_spans(allowed[stretch.samples])
            for start in range(first, stop - size + 1, size // 2)
        ]
        return np.array(starts, dtype=int)


@dataclass(frozen=True)
class Continuous:
    """Scalp and eye channels in µV.

    `task` marks the samples near a stimulus, by which all is judged. `dead` channels held no EEG
    for too much of that time, and `absent` ones are missing from some runs.
    """

    data: Floats
    channels: list[Channel]
    timeline: Timeline
    task: Mask
    dead: dict[str, str]
    absent: set[str]
    decisions: list[Row]


@dataclass(frozen=True)
class _Piece:
    """One span of one run at the common rate, with the marks of its blocks."""

    run: int
    start_s: float
    data: Floats
    exact_hz: float
    marks: Ints
    in_task: Mask


def load(
    runs: Sequence[Run], paradigm: Paradigm, task_s: Sequence[Floats], listed_bad: Collection[str]
) -> Continuous:
    """Pool the channels that all runs share, and cut out dropouts. Nothing is upsampled.

    `task_s` holds each run's event times, in order. A channel that is known to be bad cuts nothing.
    """
    per_run = [_usable_channels(run) for run in runs]
    names = [name for name in per_run[0] if all(name in each for each in per_run)]
    channels = [runs[0].channels[per_run[0][name]] for name in names]
    scalp = np.array([channel.kind == "scalp" for channel in channels], dtype=bool)
    if not scalp.any():
        raise RecordingError("its runs have no scalp channel in common. Ingest them as sessions.")
    rate_hz = min(paradigm.cleaning.resample_hz or math.inf, *(run.rate_hz for run in runs))
    _check_size(runs, len(names), rate_hz)

    pieces = [
        _read(index, run, [per_run[index][name] for name in names], span, rate_hz, task_s[index])
        for index, run in enumerate(runs)
        for span in run.spans
        if span[1] - span[0] >= 1
    ]
    if not pieces:
        raise RecordingError("it holds no unbroken second of signal.")
    marks = np.concatenate([piece.marks for piece in pieces], axis=1)
    in_task = np.concatenate([piece.in_task for piece in pieces])
    judged = marks[:, in_task] if in_task.any() else marks
    is_spare = ~np.isin(names, list(paradigm.needed_sites)) & (scalp.sum() > MIN_CHANNELS)
    dead = dropouts.dead_channels(judged, is_spare)
    cutting = scalp & ~dead & ~np.isin(names, list(listed_bad))

    parts: list[Floats] = []
    stretches: list[Stretch] = []
    tasks: list[Mask] = []
    # A dropout starts and ends somewhere within the neighbouring blocks.
    cuts = [dropouts.widened(piece.marks[cutting].any(axis=0), 3) for piece in pieces]
    for piece, is_cut in zip(pieces, cuts, strict=True):
        for first, stop in dropouts.live_samples(is_cut, piece.exact_hz, piece.data.shape[1]):
            offset = stretches[-1].samples.stop if stretches else 0
            times_s = piece.start_s + np.arange(first, stop) / piece.exact_hz
            place = slice(offset, offset + stop - first)
            stretches.append(Stretch(piece.run, float(times_s[0]), piece.exact_hz, place))
            parts.append(piece.data[:, first:stop])
            tasks.append(_is_near(times_s, task_s[piece.run]))
    if not parts or dead[scalp].all():
        raise RecordingError(
            "every scalp channel is flat or NaN, or saturated, during the task. Check the "
            "amplifier and export."
        )
    absent = {name for each in per_run for name in each} - set(names)
    task = np.concatenate(tasks)
    return Continuous(
        parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1),
        channels,
        Timeline(rate_hz, stretches),
        task=task if task.any() else ~task,
        dead={names[index]: _fault(judged[index]) for index in np.flatnonzero(dead).tolist()},
        absent=absent,
        decisions=[
            *(decision("channel", n, "dropped", "missing from some runs") for n in sorted(absent)),
            *_cut_rows(np.concatenate(cuts), in_task, marks[cutting], np.array(names)[cutting]),
        ],
    )


def _is_near(times_s: Floats, events_s: Floats) -> Mask:
    first = np.searchsorted(events_s, times_s - _TASK_MARGIN_S)
    return np.searchsorted(events_s, times_s + _TASK_MARGIN_S, side="right") > first


def _fault(marks: Ints) -> str:
    return dropouts.WORDS[max(dropouts.WORDS, key=lambda kind: (marks == kind).sum())]


def _cut_rows(is_cut: Mask, in_task: Mask, marks: Ints, names: Iterable[str]) -> list[Row]:
    rows = []
    for target, own in (("signal", is_cut & in_task), ("outside the task", is_cut & ~in_task)):
        if own.any():
            lost = [name for name, row in zip(names, marks, strict=True) if row[own].any()]
            place = f" at {', '.join(lost)}" if 0 < len(lost) <= min(3, len(marks) - 1) else ""
            reason = _fault(marks[:, own]) + place
            rows.append(decision("dropout", target, "cut", reason, own.sum() * dropouts.BLOCK_S))
    return rows


def _usable_channels(run: Run) -> dict[str, int]:
    kinds = [channel.kind for channel in run.channels]
    if "scalp" not in kinds:
        found = ", ".join(channel.label for channel in run.channels[:6])
        problem = "only bipolar derivations" if "bipolar" in kinds else "no scalp channel"
        raise RecordingError(
            f"{run.name} has {problem} ({found}). Expected sites such as Pz against one "
            "reference: export a referential montage, or type the channels in channels.tsv."
        )
    if run.rate_hz < _MIN_RATE_HZ:
        raise RecordingError(
            f"{run.name} is sampled at {run.rate_hz:g} Hz; expected at least {_MIN_RATE_HZ} Hz."
        )
    return {
        channel.name: index
        for index, channel in enumerate(run.channels)
        if channel.kind in ("scalp", "eog") and channel.rate_hz >= _MIN_RATE_HZ / 2
    }


def _check_size(runs: Sequence[Run], n_channels: int, rate_hz: float) -> None:
    seconds = sum(stop - start for run in runs for start, stop in run.spans)
    if seconds * rate_hz * n_channels > _MAX_SAMPLES:
        raise RecordingError(
            f"{seconds / 3600:.1f} h of {n_channels} channels at {rate_hz:g} Hz is over the limit "
            f"of {_MAX_SAMPLES:,} samples. Crop it to the task."
        )


def _read(
    position: int, run: Run, indices: list[int], span: Span, rate_hz: float, task_s: Floats
) -> _Piece:
    rows: dict[int, tuple[Floats, Ints]] = {}
    exact_hz = rate_hz
    middles_s = np.arange(span[0], span[1] + 1, dropouts.BLOCK_S) + dropouts.BLOCK_S / 2
    in_task = _is_near(middles_s, task_s)
    for own_hz in {run.channels[index].rate_hz for index in indices}:
        group = [index for index in indices if run.channels[index].rate_hz == own_hz]
        raw = run.read(group, *span)
        starts = dropouts.block_starts(raw.shape[1], own_hz)
        for index, row in zip(group, raw, strict=True):
            marks = dropouts.mark(row, starts, in_task[: len(starts)])
            if marks.any():
                row = dropouts.bridged(row, starts, marks)
            resampled, reached_hz = resample(row, own_hz, rate_hz)
            rows[index] = resampled, marks
            exact_hz = reached_hz if own_hz == run.rate_hz else exact_hz
    n_samples, n_blocks = (min(len(row[part]) for row in rows.values()) for part in (0, 1))
    data = np.array([rows[index][0][:n_samples] for index in indices], dtype=np.float32)
    marks = np.array([rows[index][1][:n_blocks] for index in indices])
    return _Piece(position, span[0], data, exact_hz, marks, in_task[:n_blocks])
