"""Read runs into one array at one rate, remembering where its unbroken stretches lie."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from features import reference
from features.channels import site_name
from features.cleaning import dropouts
from features.cleaning.decisions import decision
from features.cleaning.pieces import Piece, is_near, read_piece
from features.errors import FOR_BACKGROUND, RecordingError
from features.paradigms.model import Paradigm
from features.signals import Channel, Finding, Floats, Ints, Mask, Row, Run
from features.timeline import Stretch, Timeline

MIN_CHANNELS = 8
_MIN_RATE_HZ = 64
_MAX_SAMPLES = 500_000_000


@dataclass(frozen=True)
class Continuous:
    """Scalp and eye channels in µV, against `reference`, which is among them if it is a site.

    `task` marks the samples near a stimulus, by which all is judged. `dead` channels held no EEG
    for too much of that time, and `absent` ones are missing from some runs.
    """

    data: Floats
    channels: list[Channel]
    timeline: Timeline
    task: Mask
    reference: str
    dead: dict[str, str]
    absent: set[str]
    clipped: dict[str, Ints]
    decisions: list[Row]
    findings: list[Finding]


def load(
    runs: Sequence[Run], paradigm: Paradigm, task_s: Sequence[Floats], listed_bad: Collection[str]
) -> Continuous:
    """Pool the channels that all runs share, and cut out dropouts. Nothing is upsampled.

    `task_s` holds each run's event times, in order. A channel that is known to be bad cuts nothing.
    """
    per_run = [_usable_channels(run) for run in runs]
    names = [name for name in per_run[0] if all(name in each for each in per_run)]
    indices = [per_run[0][name] for name in names]
    channels = [
        Channel(name, name, "scalp", runs[0].rate_hz) if index is None else runs[0].channels[index]
        for name, index in zip(names, indices, strict=True)
    ]
    scalp = np.array([channel.kind == "scalp" for channel in channels], dtype=bool)
    if not any(is_scalp and i is not None for is_scalp, i in zip(scalp, indices, strict=True)):
        raise RecordingError("its runs have no scalp channel in common. Ingest them as sessions.")
    rate_hz = min(paradigm.cleaning.resample_hz or math.inf, *(run.rate_hz for run in runs))
    _check_size(runs, len(names), rate_hz)

    pieces: list[Piece] = []
    references: list[str] = []
    findings: list[Finding] = []
    for index, run in enumerate(runs):
        rows = [per_run[index][name] for name in names]
        own = [
            read_piece(index, run, rows, span, rate_hz, task_s[index])
            for span in run.spans
            if span[1] - span[0] >= 1 or run.epoch_ms
        ]
        found, own_findings = _settle_reference(run, own, names, scalp, paradigm)
        pieces, references, findings = (
            pieces + own,
            [*references, found or ""],
            findings + own_findings,
        )
    if not pieces:
        raise RecordingError(f"{runs[0].name} holds no unbroken second of signal. Export it again.")
    if padding_s := sum(piece.padding_s for piece in pieces if not runs[piece.run].epoch_ms):
        findings.append(Finding("padding", f"{padding_s:.2f} s of padding were left out", "note"))
    marks = np.concatenate([piece.marks for piece in pieces], axis=1)
    in_task = np.concatenate([piece.in_task for piece in pieces])
    judged = marks[:, in_task] if in_task.any() else marks
    is_spare = ~np.isin(names, list(paradigm.needed_sites)) & (scalp.sum() > MIN_CHANNELS)
    # The reference never drops out, so it would hide a dropout of all the rest.
    is_signal, dead = ~np.isin(names, references), np.zeros(len(names), dtype=bool)
    dead[is_signal] = dropouts.dead_channels(judged[is_signal], is_spare[is_signal])
    cutting = scalp & ~dead & ~np.isin(names, list(listed_bad))

    parts: list[Floats] = []
    stretches: list[Stretch] = []
    tasks: list[Mask] = []
    clipped: dict[str, list[Ints]] = defaultdict(list)
    # A dropout starts and ends somewhere within the neighbouring blocks.
    cuts = [dropouts.widened(piece.marks[cutting].any(axis=0), 3) for piece in pieces]
    for piece, is_cut in zip(pieces, cuts, strict=True):
        for first, stop in dropouts.live_samples(is_cut, piece.exact_hz, piece.data.shape[1]):
            offset = stretches[-1].samples.stop if stretches else 0
            times_s = piece.start_s + np.arange(first, stop) / piece.exact_hz
            place = slice(offset, offset + stop - first)
            stretches.append(Stretch(piece.run, float(times_s[0]), piece.exact_hz, place))
            parts.append(piece.data[:, first:stop])
            tasks.append(is_near(times_s, task_s[piece.run]))
            for name, samples in compress(zip(names, piece.clipped, strict=True), scalp):
                if len(samples):
                    clipped[name].append(
                        samples[(samples >= first) & (samples < stop)] + offset - first
                    )
    if not parts or dead[scalp & is_signal].all():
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
        reference=reference.shared(references) or reference.UNKNOWN,
        absent=absent,
        clipped={name: np.concatenate(each) for name, each in clipped.items()},
        findings=findings,
        decisions=[
            *(decision("channel", n, "dropped", "missing from some runs") for n in sorted(absent)),
            *_cut_rows(np.concatenate(cuts), in_task, marks[cutting], np.array(names)[cutting]),
        ],
    )


def _settle_reference(
    run: Run, pieces: list[Piece], names: list[str], scalp: Mask, paradigm: Paradigm
) -> tuple[str | None, list[Finding]]:
    """Check a run's stated reference against its channels, or find it among them."""
    is_zero = np.all([scalp, *(piece.is_zero for piece in pieces)], axis=0)
    wanted = paradigm.cleaning.reference
    found = reference.among_zeros(
        run.reference, list(compress(names, is_zero)), () if isinstance(wanted, str) else wanted
    )
    if found not in names:
        return found, []
    if not is_zero[row := names.index(found)]:
        sentence = f"{found} is named as the reference but is not zero, so the reference is unknown"
        return None, [Finding("reference", sentence, "note", found)]
    for piece in pieces:
        piece.data[row], piece.marks[row] = 0, dropouts.SOUND
    sentence = f"{found} holds only zeros, and was taken for the recorded reference"
    return found, [Finding("reference", sentence, "note", found)] * (found != run.reference)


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


def _usable_channels(run: Run) -> dict[str, int | None]:
    """Map names to positions. A reference site that the file lacks is restored, with None."""
    kinds = [channel.kind for channel in run.channels]
    if "scalp" not in kinds:
        found = ", ".join(channel.label for channel in run.channels[:6])
        problem = "only bipolar derivations" if "bipolar" in kinds else "no scalp channel"
        raise RecordingError(
            f"{run.name} has {problem} ({found}). Expected sites such as Pz against one "
            "reference: export a referential montage, or type the channels under [channels]."
            + f" {FOR_BACKGROUND}"
            * ("bipolar" in kinds)
        )
    if run.rate_hz < _MIN_RATE_HZ:
        raise RecordingError(
            f"{run.name} is sampled at {run.rate_hz:g} Hz; expected at least {_MIN_RATE_HZ} Hz."
        )
    usable: dict[str, int | None] = {
        channel.name: index
        for index, channel in enumerate(run.channels)
        if channel.kind in ("scalp", "eog") and channel.rate_hz >= _MIN_RATE_HZ / 2
    }
    if run.reference and site_name(run.reference):
        usable.setdefault(run.reference, None)
    return usable


def _check_size(runs: Sequence[Run], n_channels: int, rate_hz: float) -> None:
    seconds = sum(stop - start for run in runs for start, stop in run.spans)
    if seconds * rate_hz * n_channels > _MAX_SAMPLES:
        raise RecordingError(
            f"{seconds / 3600:.1f} h of {n_channels} channels at {rate_hz:g} Hz is over the limit "
            f"of {_MAX_SAMPLES:,} samples. Crop it to the task. {FOR_BACKGROUND}"
        )
