"""Apply what channels.tsv, eeg.json and the user say about a run's channels."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from features import reference
from features.errors import RecordingError
from features.signals import Finding, Run, listing
from pipelines.reading.contents import LOWEST_LOWPASS_HZ, Declared, lookup
from userfiles.sheets import read_sheet, read_text


def channel_rows(path: Path | None) -> dict[str, dict[str, str]]:
    if path is None:
        return {}
    sheet = read_sheet(path, lambda keys: "name" in keys, "a name column")
    return {row["name"]: row for row in sheet.rows}


def described(paths: Sequence[Path], key: str) -> tuple[Any, list[Finding]]:
    """Return a key of the most specific JSON sidecar that has it."""
    for path in paths:
        try:
            if key in (fields := dict(json.loads(read_text(path)))):
                return fields[key], []
        except (ValueError, TypeError, RecursionError):
            return None, [Finding("sidecar", f"{path.name} is not valid JSON, and was ignored")]
    return None, []


def with_channel_rows(run: Run, declared: Declared) -> Run:
    cutoffs, bad = [run.lowpass_hz], set(run.marked_bad)
    for channel in run.channels:
        row = declared.row(channel.label)
        bad |= {channel.label} if _is_bad(row) else set()
        # Datasets disagree on which column is the low-pass. It is the higher.
        edges = [
            row.get(key, "") for key in ("low_cutoff", "high_cutoff") if channel.kind == "scalp"
        ]
        numbers = [float(edge) for edge in edges if edge.replace(".", "", 1).isdecimal()]
        cutoffs.append(max((hz for hz in numbers if hz > LOWEST_LOWPASS_HZ), default=None))
    run = replace(
        run, marked_bad=frozenset(bad), lowpass_hz=min(filter(None, cutoffs), default=None)
    )
    return run.noting(*_channel_findings(run, declared))


def _is_bad(row: Mapping[str, str]) -> bool:
    return row.get("status", "").lower() == "bad"


def _channel_findings(run: Run, declared: Declared) -> list[Finding]:
    held = {name: True for channel in run.channels for name in (channel.label, channel.name)}
    setup, others = declared.setup, [each for each in run.channels if each.kind == "other"]
    found = {
        ("channels.tsv marks as bad, but the file lacks, ", "warn"): [
            name for name, row in declared.rows.items() if _is_bad(row) and not lookup(held, name)
        ],
        ("the file lacks channels that are renamed or retyped: ", "note"): [
            name for name in (*setup.rename, *setup.types) if not lookup(held, name)
        ],
        ("channels that share a name were left out: ", "warn"): [
            each.label for each in others if "#" in each.name
        ],
        ("channels of no known kind were left out: ", "note"): [
            each.label for each in others if "#" not in each.name
        ],
        ("bipolar channels were left out: ", "note"): [
            each.label for each in run.channels if each.kind == "bipolar"
        ],
    }
    return [
        Finding(
            "channels",
            words + listing(names),
            "warn" if severity == "warn" else "note",
            ", ".join(names),
        )
        for (words, severity), names in found.items()
        if names
    ]


def with_reference(run: Run, declared: Declared, descriptions: Sequence[Path]) -> Run:
    """The user's word comes first, then that of each channel, of eeg.json, and of the header."""
    if text := declared.setup.recorded_reference:
        if not (own := reference.parse(text, run.channels)):
            raise RecordingError(
                f'recorded_reference is "{text}"; expected a channel of {run.name}, 10-20 sites '
                'such as "Cz" or "M1+M2", "average" or "none".'
            )
        return replace(run, reference=own)
    if run.reference == reference.MIXED:
        return run
    scalp = [channel for channel in run.channels if channel.kind == "scalp"]
    listed = [declared.row(each.label).get("reference") for each in scalp]
    texts = [text or each.reference for text, each in zip(listed, scalp, strict=True)]
    parsed = {text: reference.parse(text, run.channels) for text in set(texts)}
    by_channel = reference.shared(parsed.values())
    # What the labels of a few channels state says nothing about the rest.
    is_few = sum(bool(parsed[text]) for text in texts) <= len(texts) / 2 and not any(listed)
    if is_few and by_channel != reference.MIXED:
        by_channel = None
    stated, findings = described(descriptions, "EEGReference")
    own = by_channel or reference.parse(str(stated or ""), run.channels) or run.reference
    return replace(run, reference=own).noting(*findings)
