"""Turn a clinical recording and its log into a run with events, and a row for each block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from features.alignment.evidence import Header
from features.alignment.log import Block, Log
from features.alignment.match import Alignment, AlignmentError, BlockMatch, align, unmatched
from features.alignment.sounds import Sounds, find_sounds
from features.errors import FOR_BACKGROUND
from features.labels import event_labels
from features.paradigms import model
from features.signals import Event, Floats, Row, Run, Span

# Long enough for a 0.1 Hz high-pass to settle before the first epoch.
_MARGIN_S = 12.0
_MIN_AUDIO_HZ = 100
_SMOOTHINGS_S = (0, 0.016)


@dataclass(frozen=True)
class BlockAudio:
    """Where a block was listened for, and what was heard."""

    run: Run
    channel: str
    due_s: Floats
    match: BlockMatch


@dataclass(frozen=True)
class Session:
    runs: list[Run]
    blocks: list[Row]
    audio: list[BlockAudio]


def align_session(copies: Sequence[Run], logs: Sequence[Log], settings: model.Alignment) -> Session:
    """Place each logged block once, in the first of a day's files that holds it.

    `logs` has one entry per clock: the stimulus program's may restart during the day.
    """
    rows = {b.number: _row(unmatched(b, "not found")) for log in logs for b in log.blocks}
    runs: list[Run] = []
    audio: dict[int, BlockAudio] = {}
    refusals = []
    for copy in copies:
        events: list[Event] = []
        started = copy.started
        for log in logs:
            wanted = {block.number for block in log.blocks if not rows[block.number]["is_aligned"]}
            if not wanted:
                continue
            try:
                channel, alignment = _align_copy(copy, log, settings)
            except AlignmentError as error:
                refusals.append(f"{copy.name}: {error}")
                continue
            for match in alignment.blocks:
                if match.block.number in wanted:
                    rows[match.block.number] = _row(match) | {
                        "run": len(runs) + 1 if match.problem is None else None,
                        "method": alignment.method,
                        "audio_channel": channel,
                        "drift_ppm": alignment.drift_ppm,
                    }
                    events += _events(match, settings.lead_in_tones)
                    if channel and match.due_s is not None:
                        audio[match.block.number] = BlockAudio(copy, channel, match.due_s, match)
            if log.is_unix:
                started = datetime.fromtimestamp(round(-alignment.offset_s, 3), UTC)
        if len({event.onset_s for event in events}) < len(events):
            raise AlignmentError(f"{copy.name}: two parts of the log claim the same sounds.")
        if events:
            spans = _around([event.onset_s for event in events], copy.spans)
            runs.append(replace(copy, events=events, spans=spans, started=started))
    if not runs:
        raise AlignmentError(
            f"the log could not be aligned. {'; '.join(dict.fromkeys(refusals))}. Check that "
            "the log and the EDF belong together. A sync_detection row, --timezone or "
            f"alignment.audio_channel may settle it. {FOR_BACKGROUND}"
        )
    return Session(runs, list(rows.values()), list(audio.values()))


def _align_copy(run: Run, log: Log, settings: model.Alignment) -> tuple[str | None, Alignment]:
    header = Header(None)
    if run.started:
        has_zone = run.started.tzinfo is not None
        header = Header(
            (run.started if has_zone else run.started.replace(tzinfo=UTC)).timestamp(), has_zone
        )
    n_logged = sum(len(block.labels) for block in log.blocks)
    found: list[tuple[str, Alignment]] = []
    refusals = [(-1, "it has no DC or audio input")]
    for name, sounds in _candidates(run, settings):
        try:
            found.append((name, align(log, sounds, run.spans, header)))
        except AlignmentError as error:
            regular = np.abs(np.diff(sounds.onsets_s, 2)) < 0.1
            refusals.append((int(regular.sum()), f"on {name}, {error}"))
        if found and _n_matched(found[-1][1]) == n_logged:
            break
    if found:
        name, best = max(found, key=lambda each: _n_matched(each[1]))
        if any(abs(other.offset_s - best.offset_s) > 0.5 for _, other in found):
            raise AlignmentError("the match is ambiguous: its audio inputs give different answers")
        return name, best
    refusal = max(refusals, key=lambda each: each[0])[1]
    if settings.allow_log_only:
        return None, _from_log_alone(log, run, header, refusal)
    raise AlignmentError(refusal)


def _n_matched(alignment: Alignment) -> int:
    return sum(match.n_matched for match in alignment.blocks)


def _candidates(run: Run, settings: model.Alignment) -> Iterator[tuple[str, Sounds]]:
    """Yield the sounds on each input that may be the audio, reading one channel at a time."""
    channels = list(enumerate(run.channels))
    if wanted := settings.audio_channel:
        chosen = [
            (i, c) for i, c in channels if wanted.upper() in (c.name.upper(), c.label.upper())
        ]
        if not chosen:
            others = ", ".join(c.label for _, c in channels if c.kind != "scalp")
            raise AlignmentError(f'it has no channel "{wanted}", only {others or "scalp sites"}')
    else:
        fast = [(i, c) for i, c in channels if c.rate_hz >= _MIN_AUDIO_HZ]
        chosen = [(i, c) for i, c in fast if c.kind == "dc"]
        chosen = chosen or [(i, c) for i, c in fast if c.kind in ("other", "trigger")]
    for index, channel in chosen:
        parts = [(run.read([index], start, stop)[0], start) for start, stop in run.spans]
        for smoothing_s in _SMOOTHINGS_S:
            sounds = [
                find_sounds(x, channel.rate_hz, at, smoothing_s=smoothing_s) for x, at in parts
            ]
            yield channel.name, Sounds.joined(sounds)


def _from_log_alone(log: Log, run: Run, header: Header, refusal: str) -> Alignment:
    if log.marks_s:
        offset_s = float(np.median([seen_s - pulse_s for pulse_s, seen_s in log.marks_s]))
    elif log.is_unix and header.has_zone and header.start_s is not None:
        offset_s = -header.start_s
    else:
        raise AlignmentError(
            f"{refusal}; placing tones from the log alone needs a sync_detection row, or Unix "
            "times and a time zone"
        )
    matches = []
    for block in log.blocks:
        onsets_s = _nominal_tones_s(block) + offset_s
        is_inside = onsets_s[0] >= 0 and onsets_s[-1] <= run.spans[-1][1]
        match = BlockMatch(block, onsets_s, offset_s)
        matches.append(match if is_inside else unmatched(block, "outside the recording"))
    if all(match.problem for match in matches):
        raise AlignmentError(f"{refusal}; by the clocks, every block lies outside the recording")
    return Alignment(matches, offset_s, None, "log_only")


def _nominal_tones_s(block: Block) -> Floats:
    if block.tones_s is not None:
        return np.array(block.tones_s)
    first_s = block.start_s + block.lead_s(1.12)
    end_s = block.end_s or first_s + 1.12 * len(block.labels)
    return np.linspace(first_s, end_s, len(block.labels), endpoint=False)


def _events(match: BlockMatch, n_lead_in: int) -> list[Event]:
    return [
        Event(
            float(onset_s),
            event_labels(label),
            block=match.block.number,
            is_lead_in=index < n_lead_in and label != "rare",
            source="stimulus log",
        )
        for index, (label, onset_s) in enumerate(
            zip(match.block.labels, match.onsets_s, strict=True)
        )
        if np.isfinite(onset_s)
    ]


def _row(match: BlockMatch) -> Row:
    is_rare, is_heard = np.array(match.block.labels) == "rare", np.isfinite(match.onsets_s)
    residuals_ms = 1000 * np.abs(match.residuals_s if match.residuals_s is not None else [])
    return {
        "block": match.block.number,
        "is_aligned": match.problem is None,
        "null_reason": match.problem,
        "n_logged": len(is_rare),
        "n_logged_rare": int(is_rare.sum()),
        "n_matched": match.n_matched,
        "n_matched_rare": int((is_rare & is_heard).sum()),
        "has_tone_times": match.block.tones_s is not None,
        "start_s": match.onsets_s[is_heard][0] if is_heard.any() else None,
        "offset_s": match.offset_s,
        "clock_residual_ms": None
        if match.clock_residual_s is None
        else 1000 * match.clock_residual_s,
        "median_residual_ms": np.median(residuals_ms) if len(residuals_ms) else None,
        "max_residual_ms": residuals_ms.max() if len(residuals_ms) else None,
    }


def _around(onsets_s: list[float], spans: Sequence[Span]) -> list[Span]:
    """The parts of the recording that lie near a tone."""
    times_s = np.sort(onsets_s)
    groups = np.split(times_s, np.flatnonzero(np.diff(times_s) > 2 * _MARGIN_S + 2) + 1)
    return [
        (first, last)
        for group in groups
        for start, stop in spans
        for first in [start + max(0.0, np.floor(group[0] - _MARGIN_S - start))]
        if (last := min(stop, first + np.ceil(group[-1] + _MARGIN_S - first))) > first
    ]
