"""Rows that every kind of recording stores: its summary, its channels and its findings."""

from collections.abc import Collection, Mapping

import numpy as np

from features.positions import map_position, places_of
from features.prepare import Prepared
from features.signals import Channel, Finding, Row, run_starts_s


def summary(recording: Prepared, mains_hz: float | None, mains_uv: Mapping[str, float]) -> Row:
    runs = recording.runs
    ends_s = [lag_s + run.spans[-1][1] for lag_s, run in zip(run_starts_s(runs), runs, strict=True)]
    return {
        "n_runs": len(runs),
        "elapsed_s": max(ends_s),
        "recorded_rate_hz": min(run.rate_hz for run in runs),
        "is_epoched": any(run.epoch_ms for run in runs),
        "mains_hz": mains_hz,
        "mains_uv": np.median([*mains_uv.values()]) if mains_uv else None,
    }


def channel_rows(
    recording: Prepared,
    used: Collection[str],
    mains_uv: Mapping[str, float],
    restored: Mapping[str, Channel],
) -> list[Row]:
    """`restored` may add a channel that no file holds, such as the recorded reference."""
    channels = {each.name: each for run in reversed(recording.runs) for each in run.channels}
    channels |= {name: each for name, each in restored.items() if name not in channels}
    places = places_of(channels.values())
    return [
        {
            "channel": name,
            "original_label": channel.label,
            "kind": channel.kind,
            "recorded_reference": channel.reference,
            "recorded_rate_hz": channel.rate_hz,
            "is_used": name in used,
            "mains_uv": mains_uv.get(name),
            "stands_in_mm": channel.stands_in_mm,
            **(map_position(places[name]) if name in places else {}),
        }
        for name, channel in channels.items()
    ]


def finding_rows(recording: Prepared, *more: Finding) -> list[Row]:
    of_runs = (finding for run in recording.runs for finding in run.findings)
    return list(map(finding_row, dict.fromkeys([*of_runs, *recording.findings, *more])))


def finding_row(own: Finding) -> Row:
    return {"rule": own.code, "severity": own.severity, "about": own.about, "finding": own.sentence}
