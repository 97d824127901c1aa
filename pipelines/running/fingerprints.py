"""What identifies a recording's inputs and settings. The same fingerprint means no work."""

import json
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

from features import ALGORITHM_VERSION
from features.paradigms.model import Paradigm
from pipelines.discovery.sources import Source
from pipelines.running.index import MISSING, Hashes
from warehouse.storage.store import Commit, digest

# What `signal_hashes` gives for an empty or a missing file, which says nothing of whose it is.
NO_SIGNAL = {digest(repr([digest("")])), digest(repr([MISSING]))}


@cache
def release() -> str:
    return f"evokedb {version('evokedb')}, algorithms {ALGORITHM_VERSION}"


def settings_id(paradigm: Paradigm) -> str:
    """Hash what shapes the numbers. Defaults are left out, so a new setting changes no id.

    How a lab's files are to be read is left out too: it does not make another analysis.
    """
    settings = paradigm.model_dump_json(
        exclude={"tasks", "task_aliases", "timezone", "channels"}, exclude_defaults=True
    )
    return digest(settings)[:12]


def fingerprint(source: Source, overrides: Path | None, hashes: Hashes) -> str:
    """Of a log or table that many recordings share, only this recording's rows count."""
    runs = [
        (
            [hashes.entry(path)[1] for path in run.paths],
            run.acq_time,
            run.session_time,
            run.is_shifted,
            source.paradigm.channels.under(run.setup).model_dump_json(exclude_defaults=True),
        )
        for run in source.runs
    ]
    rows, context = (
        sorted({entry[1:] for copy in copies for entry in copy})
        for copies in (source.events.rows, source.events.context)
    )
    rows += [("context", "", "", "", ""), *context] if context not in ([], rows) else []
    inputs = (runs, rows, overrides and hashes.entry(overrides)[1], source.problem)
    settings = (
        settings_id(source.paradigm),
        source.timezone,
        source.events.day,
        source.is_simulated,
    )
    plugins = sorted(plugin.id for plugin in source.plugins)
    findings = repr(tuple((each.code, each.about) for each in source.findings))
    return digest(json.dumps([ALGORITHM_VERSION, settings, inputs, findings, plugins]))


def file_ids(source: Source, overrides: Path | None, hashes: Hashes) -> list[str]:
    """A fingerprint of each run by itself, by which monitoring tells the files that it has."""
    alone = (replace(source, runs=(run,), findings=(), problem=None) for run in source.runs)
    return [fingerprint(each, overrides, hashes)[:16] for each in alone]


def fingerprint_alone(source: Source, overrides: Path | None, hashes: Hashes) -> str | None:
    """The fingerprint of a version that was made without other tasks' rows, if there can be one."""
    alone = source.events.alone()
    is_other = alone != source.events
    return fingerprint(replace(source, events=alone), overrides, hashes) if is_other else None


def stands_alone(last: Commit | None, alone: str | None) -> bool:
    """Whether a version holds whatever other tasks' rows say. A refusal may be mended by them."""
    return last is not None and last.fingerprint == alone and last.status != "failed"


def signal_hashes(source: Source, hashes: Hashes) -> list[str]:
    return [
        digest(repr([hashes.entry(path)[1] for path in run.signal_paths])) for run in source.runs
    ]


def signal_key(source: Source, hashes: Hashes) -> str:
    """Equal for the same signals, events, paradigm and variant, under whatever name they come."""
    events = {hashes.entry(run.events)[1] for run in source.runs if run.events}
    starts = sorted({entry.start for rows in source.events.rows for entry in rows})
    return digest(
        json.dumps(
            [
                sorted(set(signal_hashes(source, hashes))),
                sorted(events),
                starts,
                source.paradigm.name,
                *filter(None, [source.variant]),
            ]
        )
    )
