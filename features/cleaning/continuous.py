"""Read runs into one array at one rate, remembering where its unbroken stretches lie."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from features.cleaning.filters import resample
from features.errors import RecordingError
from features.signals import Channel, Floats, Ints, Mask, Run, Span, true_spans

_BLOCK_S = 0.25
_FLAT_BLOCKS = 3
_DEAD_SHARE = 0.2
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


@dataclass(frozen=True)
class Continuous:
    """Scalp and eye channels in µV. `dead` ones were flat or missing for too long to use."""

    data: Floats
    channels: list[Channel]
    timeline: Timeline
    dead: set[str]
    absent: set[str]
    dropout_s: float


def load(runs: Sequence[Run], resample_hz: float | None) -> Continuous:
    """Pool the channels that all runs share, and cut out dropouts. Nothing is upsampled."""
    per_run = [_usable_channels(run) for run in runs]
    names = [name for name in per_run[0] if all(name in each for each in per_run)]
    channels = [runs[0].channels[per_run[0][name]] for name in names]
    scalp = np.array([channel.kind == "scalp" for channel in channels], dtype=bool)
    if not scalp.any():
        raise RecordingError("its runs have no scalp channel in common. Ingest them as sessions.")
    rate_hz = min(resample_hz or math.inf, *(run.rate_hz for run in runs))
    _check_size(runs, len(names), rate_hz)

    pieces = [
        (index, span[0], *_read(run, [per_run[index][name] for name in names], span, rate_hz))
        for index, run in enumerate(runs)
        for span in run.spans
        if span[1] - span[0] >= 1
    ]
    if not pieces:
        raise RecordingError("it holds no unbroken second of signal.")
    dead = _dead_channels([flat for *_, flat in pieces])

    parts: list[Floats] = []
    stretches: list[Stretch] = []
    for index, start_s, data, exact_hz, flat in pieces:
        for first, stop in _live_samples(flat[scalp & ~dead].any(axis=0), exact_hz, data.shape[1]):
            offset = stretches[-1].samples.stop if stretches else 0
            place = slice(offset, offset + stop - first)
            stretches.append(Stretch(index, start_s + first / exact_hz, exact_hz, place))
            parts.append(data[:, first:stop])
    if not parts or dead[scalp].all():
        raise RecordingError("every scalp channel is flat or NaN. Check the amplifier and export.")
    joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    return Continuous(
        joined,
        channels,
        Timeline(rate_hz, stretches),
        dead={name for name, is_dead in zip(names, dead, strict=True) if is_dead},
        absent={name for each in per_run for name in each} - set(names),
        dropout_s=(sum(piece[2].shape[1] for piece in pieces) - joined.shape[1]) / rate_hz,
    )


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


def _read(run: Run, indices: list[int], span: Span, rate_hz: float) -> tuple[Floats, float, Mask]:
    """Return a span at the common rate, that rate exactly, and each channel's dead blocks."""
    rows: dict[int, tuple[Floats, Mask]] = {}
    exact_hz = rate_hz
    for own_hz in {run.channels[index].rate_hz for index in indices}:
        group = [index for index in indices if run.channels[index].rate_hz == own_hz]
        raw = run.read(group, *span)
        for index, row in zip(group, raw, strict=True):
            flat = _dead_blocks(row, own_hz)
            if not np.isfinite(row.sum(dtype=np.float64)):
                row = _bridged(row)
            resampled, reached_hz = resample(row, own_hz, rate_hz)
            rows[index] = resampled, flat
            exact_hz = reached_hz if own_hz == run.rate_hz else exact_hz
    n_samples, n_blocks = (min(len(row[part]) for row in rows.values()) for part in (0, 1))
    data = np.array([rows[index][0][:n_samples] for index in indices], dtype=np.float32)
    return data, exact_hz, np.array([rows[index][1][:n_blocks] for index in indices])


def _dead_blocks(row: Floats, rate_hz: float) -> Mask:
    starts = np.round(np.arange(0, len(row) - 1, _BLOCK_S * rate_hz)).astype(int)
    highest, lowest = np.maximum.reduceat(row, starts), np.minimum.reduceat(row, starts)
    dead = ~(np.isfinite(highest) & np.isfinite(lowest))
    for first, stop in true_spans(highest == lowest):
        dead[first:stop] |= stop - first >= _FLAT_BLOCKS
    return dead


def _bridged(row: Floats) -> Floats:
    """Fill NaN so that it cannot spread through the resampler; those samples are cut later."""
    known = np.flatnonzero(np.isfinite(row))
    if known.size == 0:
        return np.zeros_like(row)
    return np.interp(np.arange(len(row)), known, row[known]).astype(row.dtype)


def _dead_channels(flats: list[Mask]) -> Mask:
    flat = np.concatenate(flats, axis=1)
    # A dropout of the whole amplifier says nothing about any one electrode.
    live = flat[:, ~flat.all(axis=0)]
    return live.mean(axis=1) > _DEAD_SHARE if live.size else np.ones(len(flat), dtype=bool)


def _live_samples(dead: Mask, rate_hz: float, n_samples: int) -> Iterator[tuple[int, int]]:
    # A dropout starts and ends somewhere within the neighbouring blocks.
    widened = np.convolve(dead, np.ones(3), mode="same") > 0
    for first, stop in true_spans(~widened):
        start = round(first * _BLOCK_S * rate_hz)
        end = n_samples if stop == len(dead) else round(stop * _BLOCK_S * rate_hz)
        if end - start >= rate_hz / 2:
            yield start, end
