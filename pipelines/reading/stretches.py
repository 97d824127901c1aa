"""Put each stretch of a file at its own time.

A reader lays a file's samples end to end, and lists where each stretch starts and when. From here
on, a run's times count the pauses too.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from features.signals import Finding, Floats, Run, counted
from pipelines.reading.contents import Contents, Marker, StretchStart
from pipelines.reading.times import instants

# Some headers give whole seconds, and an amplifier's clock drifts from the computer's.
_CLOCK_SLACK_S = 1.0
_DRIFT = 1e-3


def placed(contents: Contents, timezone: str | None) -> Contents:
    run, markers = contents.run, contents.markers
    length_s, rate_hz = run.spans[-1][1], run.rate_hz
    starts = [each for each in contents.stretches if each.sample < round(length_s * rate_hz)]
    if len(starts) < 2:
        return contents
    stored_s = [each.sample / rate_hz for each in starts]
    offsets_s, started = _offsets_s(starts, stored_s, timezone)
    if isinstance(first := starts[0].at, datetime) and run.started == instants(first, timezone)[-1]:
        run = replace(run, started=started)  # the stretches may show it to be the earlier reading

    delays_s, n_early = [0.0], 0
    for own_s, offset_s in zip(stored_s[1:], offsets_s[1:], strict=True):
        delay_s = delays_s[-1] if offset_s is None else offset_s - own_s
        n_early += delay_s < delays_s[-1] - _CLOCK_SLACK_S - _DRIFT * own_s
        if not run.events_count_pauses:
            # Stored events stay in order, and on their samples.
            delay_s = max(round(delay_s * rate_hz) / rate_hz, delays_s[-1])
        delays_s.append(delay_s)
    if n_early and not run.epoch_ms:
        sentence = (
            f"{counted(n_early, 'stretch', 'stretches')} of {run.name}, dated before the end of "
            "the one before, had to be put right after it; if the clocks changed, give --timezone"
        )
        run = run.noting(Finding("clock_went_back", sentence))

    run = _delayed(run.split_at(stored_s), stored_s, delays_s)
    if not run.events_count_pauses:
        markers = [moved(each, run) for each in markers]
    return replace(contents, run=run, markers=markers)


def moved(marker: Marker, run: Run) -> Marker:
    """Take a marker from stored time to the run's clock."""
    onset_s, last_s = marker.onset_s, marker.onset_s + max(marker.duration_s - 1 / run.rate_hz, 0)
    paused_s = run.delay_s(last_s) - run.delay_s(onset_s)
    return marker._replace(
        onset_s=onset_s + run.delay_s(onset_s), duration_s=marker.duration_s + paused_s
    )


def _offsets_s(
    starts: Sequence[StretchStart], stored_s: Sequence[float], timezone: str | None
) -> tuple[list[float | None], datetime | None]:
    """Return each stretch's seconds after the first sample, and that sample's time if dated.

    In the hour that a change of clocks repeats, a stretch takes the later reading, unless it
    would then run into the next one.
    """
    dated: dict[int, datetime] = {}
    latest_zero: datetime | None = None
    for index in reversed(range(len(starts))):
        if isinstance(moment := starts[index].at, datetime):
            readings, lead = instants(moment, timezone), timedelta(seconds=stored_s[index])
            slack = timedelta(seconds=_CLOCK_SLACK_S + _DRIFT * stored_s[-1])
            fits = not latest_zero or readings[-1] - lead <= latest_zero + slack
            dated[index] = readings[-1 if fits else 0]
            latest_zero = dated[index] - lead
    if latest_zero is None:
        return [None if isinstance(s.at, datetime) else s.at for s in starts], None
    return [
        (dated[index] - latest_zero).total_seconds() if index in dated else None
        for index in range(len(starts))
    ], dated.get(0)


def _delayed(stored: Run, stored_s: Sequence[float], delays_s: Sequence[float]) -> Run:
    run = replace(stored, delays=tuple(zip(stored_s, delays_s, strict=True)))
    starts_s = [own_s + delay_s for own_s, delay_s in run.delays]
    half_sample_s = 0.5 / run.rate_hz

    def read(indices: Sequence[int], start_s: float, stop_s: float) -> Floats:
        delay_s = delays_s[max(bisect_right(starts_s, start_s + half_sample_s) - 1, 0)]
        return stored.read(indices, start_s - delay_s, stop_s - delay_s)

    spans = [(a + run.delay_s(a), b + run.delay_s(a)) for a, b in stored.spans]
    return replace(run, spans=spans, read=read)
