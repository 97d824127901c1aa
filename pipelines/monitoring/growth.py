"""Add files to a recording of monitoring, and pool them with those that it already has."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from features.background.tables import WINDOW_TABLES, placed, pooled_tables
from features.describe import finding_row
from features.errors import RecordingError
from features.paradigms.model import Overrides
from features.reference import UNKNOWN, shared
from features.signals import Finding, Row, Tables, listing
from pipelines.discovery.bids import entities
from pipelines.discovery.scan import natural_order
from pipelines.discovery.sources import Source
from pipelines.monitoring import timeline
from pipelines.monitoring.parts import Part, measure, stored_parts
from pipelines.monitoring.timeline import Placed, Timeline
from pipelines.process import provenance

# What a later version reads of the one before.
STORED_TABLES = ("monitoring_files", "background_sums", "excerpts", *WINDOW_TABLES)
_OF_THIS_VERSION = ("settings_id", "algorithm_version", "software", "last_run_lag_s")


@dataclass(frozen=True)
class Earlier:
    """The stored version that grows. `file_ids` include those of files that were replaced."""

    tables: Tables = field(default_factory=lambda: defaultdict(list))
    file_ids: Sequence[str] = ()
    algorithm_version: int | None = None


@dataclass(frozen=True)
class Grown:
    """`can_grow` is false if the files have no clock. `note` is for whoever ingests."""

    tables: Tables
    summary: Row
    can_grow: bool
    note: str | None


def grow(
    source: Source, ids: Sequence[tuple[str, str]], overrides: Overrides, earlier: Earlier
) -> Grown:
    """`ids` are those of each run's file and signal. Only files with a new id are read."""
    if source.problem:
        raise RecordingError(source.problem)
    given = [file_id for file_id, _ in ids]
    before = [p for p in stored_parts(earlier.tables) if earlier.file_ids or p.file_id in given]
    seen = {*earlier.file_ids, *(part.file_id for part in before)}
    new = [measure(source, n, own, overrides) for n, own in enumerate(ids) if own[0] not in seen]
    if len(new) == len(ids) and all(part.error for part in new):
        raise RecordingError(str(new[0].error))
    signals, names = {part.signal_id for part in new}, {part.name for part in new}
    stored = [p for p in before if p.signal_id not in signals and not _is_mended(p, names)]

    every = [*stored, *new]
    timed = [part for part in every if not part.error and timeline.has_clock(part)]
    # Dates and times since an injury cannot be compared, so the first file's kind of clock holds.
    timed = [part for part in timed if bool(part.started) == bool(timed[0].started)]
    if can_grow := _is_ordered_by(timed, bool(earlier.file_ids)):
        laid = timeline.by_clock(timed, {part.file_id for part in new})
        unused = [part for part in every if part not in timed]
    else:
        every = sorted(
            (p for p in every if p.file_id in given), key=lambda p: natural_order(p.name)
        )
        unused = [part for part in every if part.error]
        if len(unused) == len(every):
            raise RecordingError(str(unused[0].error))
        laid = timeline.end_to_end([part for part in every if not part.error])

    made = provenance(source)
    findings = [*source.findings, *laid.findings, *_mixed(laid, made)]
    findings += [_left_out(part) for part in sorted(unused, key=lambda part: part.name)]
    is_alike = earlier.algorithm_version == made["algorithm_version"]
    tables = _pooled(laid, unused, findings, earlier.tables if is_alike else defaultdict(list))
    said = [_left_out(part).sentence for part in unused if part in new]
    note = f"{source.recording_id}: {listing(said, 3)}" if said else None
    return Grown(tables, made | _summary(laid), can_grow, note)


def _is_mended(part: Part, new_names: set[str]) -> bool:
    return part.name in new_names and (bool(part.error) or not timeline.has_clock(part))


def _is_ordered_by(timed: Sequence[Part], has_grown: bool) -> bool:
    """Whether the files' clocks give their order. Anonymised runs often all have one start.

    A file that comes later with the start of a stored one replaces it, unless it is a BIDS run.
    """
    starts = {(part.started, part.summary["since_injury_s"]) for part in timed}
    runs = {entities(part.name).get("run") for part in timed}
    return len(starts) > 1 or len(timed) == 1 or (bool(timed) and has_grown and len(runs) == 1)


def _why_unused(part: Part) -> str:
    return part.error or f"{part.name} has no start on the clock of the other files"


def _left_out(part: Part) -> Finding:
    sentence = f"a file is left out: {_why_unused(part).rstrip('.')}"
    return Finding("unused_file", sentence, about=part.name)


def _mixed(laid: Timeline, made: Row) -> list[Finding]:
    """Files that are gone cannot be measured again after an upgrade, or with other settings."""
    return [
        Finding(code, f"{listing(names)} were measured {how}; ingest them again to mend that")
        for column, code, how in (
            ("settings_id", "mixed_settings", "with other settings"),
            ("algorithm_version", "mixed_algorithms", "by an earlier release"),
        )
        if (names := [p.part.name for p in laid.placed if p.part.summary[column] != made[column]])
    ]


def _pooled(laid: Timeline, unused: list[Part], findings: list[Finding], earlier: Tables) -> Tables:
    sums, moved, files, excerpts = [], [], [], defaultdict(list)
    for run, each in enumerate(laid.placed, 1):
        for row in each.part.sums:
            moved.append(placed(row, each.lag_s))
            sums.append(
                row | {"file_id": each.part.file_id, "window_number": moved[-1]["window_number"]}
            )
        files.append(_file_row(each.part) | _place_row(each) | {"run": run})
        for row in each.part.excerpts:
            excerpts[row["excerpt"]].append(row | {"run": run})
    files += [_file_row(part) | {"null_reason": _why_unused(part)} for part in unused]
    settled = _settled(earlier, {"monitoring_files": files, "background_sums": sums})
    parts = [each.part for each in laid.placed]
    channels = {row["channel"]: row for p in reversed(parts) for row in p.tables["channels"]}
    findings = [*findings, *(finding for each in laid.placed for finding in each.findings)]
    # What cannot be pooled, such as a plugin's features, is that of the latest file.
    tables = parts[-1].tables | pooled_tables(moved, with_fault_map=True, settled=settled)
    return tables | {
        "monitoring_files": files,
        "background_sums": sums,
        "channels": list(channels.values()),
        "doubts": list(map(finding_row, {(f.code, f.sentence): f for f in findings}.values())),
        "excerpts": [row for rows in excerpts.values() for row in _of_best_file(rows)],
    }


def _of_best_file(rows: list[Row]) -> list[Row]:
    """Each file offers its own excerpt under a name. Show the best scored, or else the earliest."""
    best = max(rows, key=lambda row: (row.get("score") or 0, -row["run"]))
    return [row for row in rows if row["run"] == best["run"]]


def _settled(before: Tables, after: Tables) -> Tables:
    """Return the stored rows of the windows before the first whose excerpts have changed."""

    def excerpts(tables: Tables) -> set[tuple[int, str, float, float]]:
        lags_s = {
            row["file_id"]: row["start_s"] for row in tables["monitoring_files"] if row.get("run")
        }
        return {
            (row["window_number"], row["file_id"], lags_s[row["file_id"]], row["start_s"])
            for row in tables["background_sums"]
        }

    first_changed = min((each[0] for each in excerpts(before) ^ excerpts(after)), default=math.inf)
    return {
        name: [row for row in before[name] if row["window_number"] < first_changed]
        for name in WINDOW_TABLES
    }


def _file_row(part: Part) -> Row:
    details = json.dumps(part.details)
    return {
        "file_id": part.file_id,
        "signal_id": part.signal_id,
        "file": part.name,
        "details_json": details,
    }


def _place_row(each: Placed) -> Row:
    plugins = each.part.tables["plugin_features"]
    return {
        "start_s": each.lag_s,
        "end_s": each.end_s,
        "has_warning": any(finding.severity == "warn" for finding in each.findings),
        "plugin_names": [row["name"] for row in plugins],
        "plugin_values": np.array([row.get("value") for row in plugins], dtype=float),
    }


def _summary(laid: Timeline) -> Row:
    """What was measured on a first minute, such as the mains, is the first file's."""
    each = [own.part.summary for own in laid.placed]
    references = {own["recorded_reference"] for own in each}
    first = {k: v for k, v in each[0].items() if k not in _OF_THIS_VERSION}
    return (
        first
        | laid.times
        | {
            "n_runs": len(each),
            "elapsed_s": max(own.end_s for own in laid.placed),
            "duration_s": sum(own["duration_s"] for own in each),
            "recorded_rate_hz": min(own["recorded_rate_hz"] for own in each),
            "recorded_reference": shared(references - {UNKNOWN}) or UNKNOWN,
            "is_simulated": any(own["is_simulated"] for own in each),
            "source_files": list(
                dict.fromkeys(name for own in each for name in own["source_files"])
            ),
        }
    )
