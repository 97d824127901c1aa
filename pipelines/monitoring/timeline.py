"""Lay the files of monitoring on one clock. Only signal for the same time replaces signal."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from features.signals import Finding, Floats, Row, Run, listing, on_one_clock, run_starts_s
from pipelines.discovery.scan import natural_order
from pipelines.monitoring.parts import Part
from pipelines.reading.times import in_sequence, start_columns

# Exports often share a second or two, which changes nothing.
_MAX_SHARED_S = 5


@dataclass(frozen=True)
class Placed:
    """A file in the recording. `findings` are its own, less those that its neighbours settle."""

    part: Part
    lag_s: float
    findings: tuple[Finding, ...]

    @property
    def end_s(self) -> float:
        return float(self.lag_s + self.part.summary["elapsed_s"])


@dataclass(frozen=True)
class Timeline:
    """`placed` are in the order of time, and `times` are columns of `recordings`."""

    placed: list[Placed]
    times: Row
    findings: list[Finding]


def has_clock(part: Part) -> bool:
    return bool(part.started) or part.summary.get("since_injury_s") is not None


def end_to_end(parts: Sequence[Part]) -> Timeline:
    """For files whose clocks say nothing of their order. They follow one another by name."""
    runs = list(map(_as_run, parts))
    lags_s = run_starts_s(runs)
    placed = [Placed(p, lag_s, p.findings) for p, lag_s in zip(parts, lags_s, strict=True)]
    starts = on_one_clock([run.started for run in runs if run.started])
    sentence = f"its {len(parts)} files all give one start, and were taken to follow one another"
    findings = [Finding("same_start", sentence)] * (len(starts) > 1)
    return Timeline(placed, start_columns(starts) if starts else {}, findings)


def by_clock(parts: Sequence[Part], new_ids: Collection[str]) -> Timeline:
    """Place each file at its start. Where two hold the same time, a new one wins, or a later."""
    parts = sorted(parts, key=lambda part: natural_order(part.name))
    runs, findings = _with_zones(list(map(_as_run, parts)))
    runs = in_sequence(runs)
    starts = on_one_clock([run.started for run in runs if run.started])
    clock_s = [(each - min(starts)).total_seconds() for each in starts]
    clock_s = clock_s or [part.summary["since_injury_s"] for part in parts]
    placed = [Placed(p, s, r.findings) for p, s, r in zip(parts, clock_s, runs, strict=True)]

    kept = [each for each in placed if each.part.file_id not in new_ids]
    for each in sorted(placed, key=lambda each: each.lag_s):
        if each.part.file_id in new_ids:
            kept = _with_winner(kept, each)
    kept.sort(key=lambda each: each.lag_s)
    origin_s = kept[0].lag_s
    if starts:
        times = start_columns([s for s, c in zip(starts, clock_s, strict=True) if c >= origin_s])
    else:
        times = {"since_injury_s": origin_s, "last_run_lag_s": kept[-1].lag_s - origin_s}
    return Timeline([replace(p, lag_s=p.lag_s - origin_s) for p in kept], times, findings)


def _with_winner(others: list[Placed], winner: Placed) -> list[Placed]:
    """Sums cannot be split, so an excerpt goes if most of it is covered, and else counts whole."""
    kept, theirs = [], _spans_s(winner)
    for other in others:
        if min(winner.end_s, other.end_s) - max(winner.lag_s, other.lag_s) > _MAX_SHARED_S:
            own = _spans_s(other)
            shared_s = np.minimum(own[:, 1:], theirs[:, 1]) - np.maximum(own[:, :1], theirs[:, 0])
            shared_s = shared_s.clip(0).sum(axis=1)
            is_kept = shared_s <= np.diff(own)[:, 0] / 2
            sums = [row for row, stays in zip(other.part.sums, is_kept, strict=True) if stays]
            other = replace(other, part=replace(other.part, sums=sums))
            if shared_s.any() and other.part.name != winner.part.name:
                sentence = (
                    f"{winner.part.name} and {other.part.name} share {shared_s.sum():.0f} s, of "
                    f"which {shared_s[is_kept].sum():.0f} s count twice and the rest is the first's"
                )
                finding = Finding("overlap", sentence, "note" if is_kept.all() else "warn")
                winner = Placed(
                    winner.part.noting(finding), winner.lag_s, (*winner.findings, finding)
                )
        kept += [other] * bool(other.part.sums)
    return [*kept, winner]


def _spans_s(placed: Placed) -> Floats:
    """A file that gave no excerpt stands for all its time."""
    whole = (0, placed.part.summary["elapsed_s"])
    spans = [(r["start_s"], r["end_s"]) if r["recorded_s"] else whole for r in placed.part.sums]
    return placed.lag_s + np.array(spans, dtype=float)


def _as_run(part: Part) -> Run:
    """A run with the file's times and no signal."""
    span = (part.details["first_s"], part.summary["elapsed_s"])
    delays = [(0.0, 0.0)] * (1 + part.details["is_paused"])
    return Run(
        part.name, [], [span], [], lambda *_: np.empty(0), part.started,
        findings=part.findings, delays=delays,
    )  # fmt: skip


def _with_zones(runs: list[Run]) -> tuple[list[Run], list[Finding]]:
    """One ingest without --timezone must not take the zone from all the other hours."""
    zoned = [run.started for run in runs if run.started and run.started.tzinfo]
    names = [run.name for run in runs if zoned and run.started and not run.started.tzinfo]

    def with_zone(run: Run) -> Run:
        if not (zoned and (own := run.started) and not own.tzinfo):
            return run
        nearest = min(zoned, key=lambda each: abs(each.replace(tzinfo=None) - own))
        return replace(run, started=own.replace(tzinfo=nearest.tzinfo))

    sentence = f"{listing(names)} came with no time zone, and got that of the nearest file"
    return list(map(with_zone, runs)), [Finding("borrowed_zone", sentence, "note")] * bool(names)
