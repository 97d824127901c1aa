"""Turn a clinical recording and its log into runs with tones, and a row for each block."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial

import numpy as np

from features.alignment.day import fit_day, is_own_log
from features.alignment.evidence import Header
from features.alignment.inputs import around, found_in, header_of, inputs_to_try, stretches
from features.alignment.log import BY_SPEECH, Block, Log, Script
from features.alignment.match import Alignment, AlignmentError, BlockMatch, align, unmatched
from features.alignment.sounds import Sounds, find_sounds
from features.errors import FOR_BACKGROUND
from features.labels import event_labels
from features.paradigms import model
from features.signals import Event, Floats, Row, Run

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
    """`blocks` has a row for each logged block of tones, or for each trial of a spoken task."""

    runs: list[Run]
    blocks: list[Row]
    audio: Sequence[BlockAudio] = ()


def align_session(
    copies: Sequence[Run],
    logs: Sequence[Log],
    settings: model.Alignment,
    scripts: Sequence[Script] = (),
    numbers: Collection[int] | None = None,
) -> Session:
    """Place each logged block once, or those with these `numbers`, in the first file that holds it.

    `logs` has one entry per clock: the stimulus program's may restart during the day. The speech
    of `scripts` is asked only where the tones alone are refused, so it changes no other result.
    """
    blocks = [b for log in logs for b in log.blocks if numbers is None or b.number in numbers]
    place = partial(_place, copies, logs, blocks, settings.lead_in_tones)
    try:
        return place(partial(_align_copy, settings=settings))
    except AlignmentError:
        with suppress(AlignmentError):
            return place(partial(_align_by_speech, scripts=scripts, settings=settings))
        raise


def refusal(reasons: Sequence[str]) -> AlignmentError:
    return AlignmentError(
        f"the log could not be aligned. {'; '.join(dict.fromkeys(reasons))}. Check that "
        "the log and the EDF belong together. A sync_detection row, --timezone or "
        f"alignment.audio_channel may settle it. {FOR_BACKGROUND}"
    )


def _place(
    copies: Sequence[Run],
    logs: Sequence[Log],
    blocks: Sequence[Block],
    n_lead_in: int,
    align_copy: Callable[[Run, Log], tuple[str | None, Alignment]],
) -> Session:
    rows = {block.number: _row(unmatched(block, "not found")) for block in blocks}
    runs: list[Run] = []
    audio: dict[int, BlockAudio] = {}
    refusals = []
    for copy in copies:
        events: list[Event] = []
        started = copy.started
        for log in logs:
            wanted = {
                b.number
                for b in log.blocks
                if b.number in rows and not rows[b.number]["is_aligned"]
            }
            if not wanted:
                continue
            try:
                channel, alignment = align_copy(copy, log)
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
                    events += _events(match, n_lead_in)
                    if channel and match.due_s is not None:
                        audio[match.block.number] = BlockAudio(copy, channel, match.due_s, match)
            if log.is_unix:
                started = datetime.fromtimestamp(round(-alignment.offset_s, 3), UTC)
        if len({event.onset_s for event in events}) < len(events):
            raise AlignmentError(f"{copy.name}: two parts of the log claim the same sounds.")
        if events:
            spans = around(events, copy.spans)
            runs.append(replace(copy, events=events, spans=spans, started=started))
    if not runs:
        raise refusal(refusals or ["its blocks lie outside the recording"])
    return Session(runs, list(rows.values()), list(audio.values()))


def _align_copy(run: Run, log: Log, settings: model.Alignment) -> tuple[str | None, Alignment]:
    header = header_of(run)
    n_logged = sum(len(block.labels) for block in log.blocks)
    found: list[tuple[str, Alignment]] = []
    refusals = [(-1, "it has no DC or audio input")]
    for name, sounds in _candidates(run, settings):
        try:
            found.append(
                (name, align(log, sounds, run.spans, header, settings.max_error_ms / 1000))
            )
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
    reason = max(refusals, key=lambda each: each[0])[1]
    if settings.allow_log_only:
        return None, _from_log_alone(log, run, header, reason)
    raise AlignmentError(reason)


def _align_by_speech(
    run: Run, log: Log, scripts: Sequence[Script], settings: model.Alignment
) -> tuple[str, Alignment]:
    """Let the day's clock stand in for sync pulses, and listen only where it puts the blocks."""
    first_s = log.blocks[0].start_s
    script = next((s for s in scripts if any(b.start_s == first_s for b in s.log.blocks)), None)
    if not (script and is_own_log(day := fit_day(run, script, settings))):
        raise AlignmentError("no speech ties the log to it")
    marks_s = tuple((block.start_s, day.clock.at(block.start_s)) for block in log.blocks)
    marked = replace(log, pulses_s=(), marks_s=marks_s)
    ends_s = np.array([day.clock.at(b.end_s or _nominal_tones_s(b)[-1]) for b in log.blocks])
    for _, sounds in _candidates(run, settings.model_copy(update={"audio_channel": day.channel})):
        onsets_s = sounds.onsets_s[:, None]
        is_near = (onsets_s > np.array(marks_s)[:, 1] - 2) & (onsets_s < ends_s + 2)
        with suppress(AlignmentError):
            near, limit_s = sounds.only(is_near.any(axis=1)), settings.max_error_ms / 1000
            found = align(marked, near, run.spans, day.header, limit_s)
            if found.method != "audio":
                return day.channel, replace(found, method=BY_SPEECH)
    raise AlignmentError("the tones are not heard where the speech puts them")


def _n_matched(alignment: Alignment) -> int:
    return sum(match.n_matched for match in alignment.blocks)


def _candidates(run: Run, settings: model.Alignment) -> Iterator[tuple[str, Sounds]]:
    """Yield the sounds on each input that may be the audio, reading one channel at a time."""
    for index in inputs_to_try(run, settings):
        parts = stretches(run, index)
        for smoothing_s in _SMOOTHINGS_S:
            find = partial(find_sounds, smoothing_s=smoothing_s)
            yield run.channels[index].name, found_in(parts, find)


def _from_log_alone(log: Log, run: Run, header: Header, reason: str) -> Alignment:
    if log.marks_s:
        offset_s = float(np.median([seen_s - pulse_s for pulse_s, seen_s in log.marks_s]))
    elif log.is_unix and header.has_zone and header.start_s is not None:
        offset_s = -header.start_s
    else:
        raise AlignmentError(
            f"{reason}; placing tones from the log alone needs a sync_detection row, or Unix "
            "times and a time zone"
        )
    matches = []
    for block in log.blocks:
        onsets_s = _nominal_tones_s(block) + offset_s
        is_inside = onsets_s[0] >= 0 and onsets_s[-1] <= run.spans[-1][1]
        match = BlockMatch(block, onsets_s, offset_s)
        matches.append(match if is_inside else unmatched(block, "outside the recording"))
    if all(match.problem for match in matches):
        raise AlignmentError(f"{reason}; by the clocks, every block lies outside the recording")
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
