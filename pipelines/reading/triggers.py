"""Read the codes on trigger channels."""

import re

import numpy as np

from features.signals import Finding, Floats, Ints, Run, counted
from pipelines.reading.contents import Marker, check_event_count, is_called

# Neuromag keeps each bit on a line of its own, beside the channel that holds their sum.
_BIT_LINE = re.compile(r"STI ?0(?!14)\d\d")
_SETTLING_S = 0.002


def trigger_markers(
    run: Run, name: str | None, mask: int | None
) -> tuple[list[Marker], list[Finding]]:
    """Read the named channel, or else all trigger channels."""
    markers: list[Marker] = []
    findings = []
    for index, channel in enumerate(run.channels):
        is_usual = channel.kind == "trigger" and not _BIT_LINE.fullmatch(channel.label)
        if not (is_called(channel, name) if name else is_usual):
            continue
        source, n_passing = f"trigger channel {channel.label}", 0
        for start_s, stop_s in run.spans:
            values = run.read([index], start_s, stop_s)[0]
            if not _holds_codes(values):
                findings.append(
                    Finding(
                        "trigger", f"{source} holds no whole-number codes", "note", channel.name
                    )
                )
                continue
            steps, n = _steps(np.round(values).astype(int) & (mask or -1), channel.rate_hz)
            check_event_count(run.name, len(markers) + len(steps))
            n_passing += n
            markers += [
                Marker(start_s + sample / channel.rate_hz, 0, str(code), source, bool(run.epoch_ms))
                for sample, code in steps
            ]
        if n_passing:
            passing = counted(n_passing, "code was", "codes were")
            sentence = f"{passing} ignored, which {source} passed through as it settled"
            findings.append(Finding("trigger", sentence, "note", channel.name))
    return markers, findings


def _holds_codes(values: Floats) -> bool:
    """An analogue input wanders between whole numbers, or changes at every sample."""
    if values.size == 0 or not (np.abs(values) < 2**31).all():
        return False
    rounded = np.round(values)
    n_changes = np.count_nonzero(np.diff(rounded))
    return bool(np.abs(values - rounded).max() <= 0.25 and n_changes < max(len(values) / 4, 10))


def _steps(values: Ints, rate_hz: float) -> tuple[list[tuple[int, int]], int]:
    """Return the sample and the code of each event, and how many passing codes were left out."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    codes, lengths = values[starts], np.diff(starts, append=len(values))
    # Some ports rest at a code, such as 255, which is no event.
    idle = int(np.median(values)) if codes.all() else 0
    rests = (values == idle).mean() > (0.7 if idle else 0.3)
    is_event = codes != (idle if rests else 0)
    # A port's bits rise and fall one after another, and a sample can catch them on the way.
    is_brief = is_event & (lengths <= max(1, int(_SETTLING_S * rate_hz)))
    is_passing = np.zeros_like(is_event)
    is_outlasted = (lengths[1:] > lengths[:-1]) | ((lengths[:-1] == 1) & (rate_hz >= 500))
    is_passing[:-1] = is_brief[:-1] & is_event[1:] & is_outlasted
    is_falling = (lengths[:-1] > lengths[1:]) & (codes[:-1] & codes[1:] == codes[1:])
    is_passing[1:] |= is_brief[1:] & is_event[:-1] & is_falling
    is_event &= ~is_passing
    # A response bit that comes and goes while a code is held does not present it again.
    is_return = (codes[2:] == codes[:-2]) & (codes[1:-1] & codes[2:] == codes[2:])
    is_event[2:] &= ~(is_return & (codes[1:-1] != idle) & rests & ~is_passing[:-2])
    found = zip(starts[is_event].tolist(), codes[is_event].tolist(), strict=True)
    return list(found), int(is_passing.sum())
