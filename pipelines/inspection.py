"""Describe recordings without processing them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from features.adapt import with_sites
from features.errors import RecordingError
from features.signals import Run
from features.trials.unused import unused_findings
from pipelines.discovery.bids import Index
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices, Source
from pipelines.reading.runs import read_run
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
    notes = [*(each.sentence for each in found.faults), *found.notes]
    notes += [s.problem for s in found.sources if s.problem]
    if not files and not notes:
        raise WarehouseError(f"{path} holds no recording.")
    index = Index()
    return (_inspect(*each, index) for each in sorted(files, key=lambda each: each[0])), notes


def _inspect(path: Path, source: Source | None, index: Index) -> Inspection:
    run = None
    try:
        if source is None:
            return Inspection(path, None, read_run(index.run_files(path)))
        files = next(each for each in source.runs if each.path == path)
        run = with_sites(read_run(files, source.timezone, source.paradigm), source.paradigm)
        run = run.noting(*source.findings, *unused_findings(run.events, source.paradigm))
        names = source.events.conditions(run, source.paradigm)
        return Inspection(
            path, source, run, {name: names.count(name) for name in source.paradigm.conditions}
        )
    except (RecordingError, WarehouseError, OSError) as error:
        return Inspection(path, source, run, problem=str(error))
