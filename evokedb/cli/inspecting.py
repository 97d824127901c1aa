"""The command that looks at recordings without processing them."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evokedb._imports import science
from evokedb.cli.options import Paradigms, Warehouse
from evokedb.cli.output import printable, table, warn
from warehouse.errors import WarehouseError, counted, listing

if TYPE_CHECKING:
    from pipelines.inspection import Inspection

_MAX_EVENT_KINDS = 40
_FEW_FILES = 5


def inspect(
    path: Annotated[Path, typer.Argument(help="A recording, or a folder of them.")],
    paradigm: Paradigms = None,
    write_paradigm: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a starter paradigm for these events.")
    ] = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="Describe every file, and not one of those alike.")
    ] = False,
    warehouse: Warehouse = None,
) -> None:
    """Show channels, events and the paradigm that would apply."""
    if write_paradigm and write_paradigm.exists():
        raise WarehouseError(f"{write_paradigm} exists already. Name a new file.")
    with science():
        from pipelines import drafting, inspection
        from pipelines.paradigm_files import load_choices

        found, notes = inspection.inspect(path, load_choices(paradigm or []))
        seen = list(found)
    for paragraph in _report(seen, show_all=show_all or len(seen) <= _FEW_FILES):
        print(printable(paragraph), end="\n\n")
    warn([*notes, *(f"Error: {each.problem}" for each in seen if each.problem)])
    if write_paradigm:
        write_paradigm.write_text(
            drafting.starter_paradigm(seen, write_paradigm.stem), encoding="utf-8"
        )
        warn([f"Wrote {write_paradigm}. Check its guesses, then give it as --paradigm."])
    raise typer.Exit(int(any(each.problem for each in seen)))


def _report(seen: list["Inspection"], *, show_all: bool) -> Iterator[str]:
    if len(seen) > 1:
        yield from _summary(seen)
    groups = defaultdict(list)
    for each in seen:
        groups[each.path if show_all else _likeness(each)].append(each)
    for first, *alike in groups.values():
        lines = _describe(first)
        if alike:
            names = listing((each.path.name for each in alike), 2)
            lines.append(f"  {'alike':<10} {names}; --all describes each")
        yield "\n".join(lines)


def _summary(seen: list["Inspection"]) -> Iterator[str]:
    runs = [each.run for each in seen if each.run]
    minutes = sum(stop - start for run in runs for start, stop in run.spans) / 60
    n_faulty = sum(bool(each.problem) for each in seen)
    doubts = Counter(code for run in runs for code in {each.code for each in run.findings})
    yield (
        f"{len(seen)} files, with {minutes:.1f} min of signal."
        + f" {counted(n_faulty, 'has', 'have')} an error." * bool(n_faulty)
        + f" Files with doubts: {', '.join(f'{c} {n}' for c, n in doubts.most_common())}."
        * bool(doubts)
    )
    setups = Counter(
        (
            each.source.paradigm.name if each.source else "none",
            f"{each.run.rate_hz:g}",
            sum(channel.kind == "scalp" for channel in each.run.channels),
            each.run.reference or "not stated",
        )
        for each in seen
        if each.run
    )
    rows = [(n, *setup) for setup, n in setups.most_common()]
    yield table(("files", "paradigm", "Hz", "scalp channels", "reference"), rows)


def _likeness(found: "Inspection") -> Hashable:
    """Files are alike if they differ only in their lengths, dates and counts."""
    if not (run := found.run) or found.problem:
        return found.path
    return (
        (found.path.suffix, found.source and found.source.paradigm.name),
        (run.rate_hz, run.reference, run.epoch_ms, len(run.spans) > 1),
        tuple((channel.label, channel.kind) for channel in run.channels),
        frozenset(found.event_counts),
        frozenset(each.code for each in run.findings),
    )


def _describe(found: "Inspection") -> list[str]:
    facts = {}
    if run := found.run:
        seconds = sum(stop - start for start, stop in run.spans)
        facts["signal"] = (
            f"{seconds:.1f} s at {run.rate_hz:g} Hz"
            + f", in {len(run.spans)} stretches" * (len(run.spans) > 1)
        )
        if run.epoch_ms:
            facts["epochs"] = "already cut, from {:.0f} to {:.0f} ms".format(*run.epoch_ms)
        facts["reference"] = run.reference or "not stated"
        if run.started:
            facts["start"] = run.started.isoformat(" ", "seconds") + " (zone unknown)" * (
                not run.started.tzinfo
            )
        kinds = defaultdict(list)
        for channel in run.channels:
            kinds[channel.kind].append(
                channel.name + f" ({channel.label})" * (channel.label != channel.name)
            )
        facts |= {kind: f"{len(names)}: {', '.join(names)}" for kind, names in kinds.items()}
        counts = found.event_counts.most_common()
        listed = ", ".join(f"{label} ({n})" for label, n in counts[:_MAX_EVENT_KINDS]) or "none"
        facts["events"] = listed + f", and {len(counts) - _MAX_EVENT_KINDS} more kinds" * (
            len(counts) > _MAX_EVENT_KINDS
        )
        if sources := sorted({event.source for event in run.events}):
            facts["taken from"] = "; ".join(sources)
        if run.findings:
            facts["doubts"] = f"\n{'':13}".join(dict.fromkeys(d.sentence for d in run.findings))
    if source := found.source:
        trials = ", ".join(f"{name} {n}" for name, n in (found.n_trials or {}).items())
        facts["paradigm"] = source.paradigm.name + f": {trials}" * bool(trials)
        facts["paradigm"] += " in the log" * bool(source.events.rows)
        facts["recording"] = source.recording_id
    else:
        facts["paradigm"] = (
            "none. Choose one with --paradigm, or draft one with --write-paradigm FILE."
        )
    return [str(found.path), *(f"  {name:<10} {text}" for name, text in facts.items())]
