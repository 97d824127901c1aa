"""Describe recordings without processing them, and draft a paradigm for them."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from features.errors import RecordingError
from features.signals import Run
from features.trials.binning import bin_trials, timed_events
from pipelines.discovery.bids import Index, entities
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices, RunFiles, Source
from pipelines.reading.runs import read_run
from pipelines.reading.stimulus_log import parse_day
from warehouse.errors import WarehouseError


@dataclass(frozen=True)
class Inspection:
    path: Path
    source: Source | None
    run: Run | None = None
    n_trials: dict[str, int] | None = None
    problem: str | None = None

    @property
    def event_counts(self) -> Counter[str]:
        events = self.run.events if self.run else []
        return Counter(event.text or min(event.labels, default="n/a") for event in events)


def inspect(path: Path, choices: Choices) -> tuple[Iterator[Inspection], list[str]]:
    """Return a description of each file, read as it is asked for, and the scan's notes."""
    found = scan([path], choices)
    files: list[tuple[Path, Source | None]] = [(run.path, None) for run in found.unclaimed]
    files += [(run.path, source) for source in found.sources for run in source.runs]
    notes = found.notes + [s.problem for s in found.sources if s.problem and not s.runs]
    if not files and not notes:
        raise WarehouseError(f"{path} holds no recording.")
    index = Index()
    return (_inspect(*each, index) for each in sorted(files, key=lambda each: each[0])), notes


def _inspect(path: Path, source: Source | None, index: Index) -> Inspection:
    run = None
    try:
        files = RunFiles(path) if source and source.log_rows else index.run_files(path)
        run = read_run(files, source.timezone if source else None)
        if source is None:
            return Inspection(path, None, run)
        if source.log_rows:
            names = [n for log in parse_day(source.log_rows) for b in log.blocks for n in b.labels]
        else:
            paradigm = source.paradigm
            trials = bin_trials([timed_events(run, paradigm)], paradigm.epoch_set(), paradigm)
            names = [trial.condition for trial in trials]
        return Inspection(
            path, source, run, {name: names.count(name) for name in source.paradigm.conditions}
        )
    except (RecordingError, WarehouseError, OSError) as error:
        return Inspection(path, source, run, problem=str(error))


def starter_paradigm(inspections: Sequence[Inspection], name: str) -> str:
    """Draft a file for the first unclaimed task. The user must say which event is which."""
    readable = sorted(
        (each for each in inspections if each.run), key=lambda each: bool(each.source)
    )
    if not readable or (run := readable[0].run) is None:
        raise WarehouseError("No file could be read, so there is nothing to draft a paradigm from.")
    task = entities(readable[0].path.name).get("task")
    counts = Counter(min(event.labels) for event in run.events if event.labels)
    sites = [channel.name for channel in run.channels if channel.kind == "scalp"]

    def quoted(text: str) -> str:
        return text if text.lstrip("-").isdecimal() else json.dumps(text, ensure_ascii=False)

    lines = [f"name = {json.dumps(name, ensure_ascii=False)}", 'extends = "oddball"']
    lines += [f"tasks = [{json.dumps(task)}]"] if task else []
    lines += [
        "",
        "# Keep and rename those that you need. The difference is the first minus the second.",
    ]
    lines += ["[conditions]"]
    rarest_first = sorted(counts.most_common(20), key=lambda each: each[1])
    lines += [
        f"event_{i + 1} = [{quoted(label)}]  # {n} events"
        for i, (label, n) in enumerate(rarest_first)
    ]
    lines += [] if counts else ["# No events were found.", "target = [1]"]
    lines += ["", "[cleaning]", 'reject_peak_to_peak_uv = "auto"  # suited to each recording']
    lines += ["", f"# Scalp sites: {' '.join(sites[:64])}", "[components.P3]"]
    lines += [f"sites = [{json.dumps('Pz' if 'Pz' in sites or not sites else sites[0])}]"]
    return "\n".join([*lines, "window_ms = [300, 600]", 'polarity = "positive"', ""])
