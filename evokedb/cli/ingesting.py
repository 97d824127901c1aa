"""Commands that bring recordings in."""

import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evokedb._imports import science
from evokedb.cli.options import (
    Jobs,
    Paradigms,
    Paths,
    Plugins,
    Scheduler,
    Session,
    Subject,
    Timeout,
    Timezone,
    Warehouse,
)
from evokedb.cli.output import progress_bar, show, warn
from pipelines.running import DEFAULT_TIMEOUT_S
from warehouse.errors import WarehouseError
from warehouse.layout import create, locate

if TYPE_CHECKING:
    from pipelines.running.ingest import Report

_DEMO_QUERY = """\
select subject_id, told.verdict, round(auc, 2) as auc, round(told.min_detectable_uv, 1) as min_uv,
    p3.verdict as p3_verdict, round(effect_uv, 1) as p3_uv
from discrimination as told
join (from detections where component = 'P3') as p3 using (recording_id, subject_id)
where told.paradigm = 'bedside-oddball'
order by subject_id"""
_DEMO_KEY = """\
verdict: did this brain tell the tones apart, at any site or latency?
p3_verdict: is the P3 itself there, at Pz from 300 to 600 ms?"""
_DEMO_LADDER = """\
select subject_id, hears, tracks_phrases, follows_commands
from session_ladder where follows_commands is not null order by subject_id"""


def ingest(
    paths: Paths,
    paradigm: Paradigms = None,
    plugin: Plugins = None,
    variant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Store this analysis beside the first.")
    ] = None,
    subject: Subject = None,
    session: Session = None,
    timezone: Timezone = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
    warehouse: Warehouse = None,
) -> None:
    """Process what is new or changed, and publish it."""
    with science(), progress_bar("Processing") as progress:
        from pipelines.paradigm_files import load_choices
        from pipelines.running import ingest as running

        choices = load_choices(paradigm or [], subject, session, timezone, variant, plugin or [])
        runner = running.make_runner(jobs, scheduler, timeout)
        report = running.ingest(paths, locate(warehouse), choices, runner, progress)
    _summarise(report)
    raise typer.Exit(1 if report.failed else 0)


def export_epochs(
    paths: Paths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Such as DATASET/derivatives/evokedb.")],
    paradigm: Paradigms = None,
    subject: Subject = None,
    session: Session = None,
    timezone: Timezone = None,
    warehouse: Warehouse = None,
) -> None:
    """Write the cleaned epochs as FIF files, in a BIDS derivative."""
    with science(), progress_bar("Writing") as progress:
        from pipelines.derivatives import write_epochs
        from pipelines.discovery.scan import scan
        from pipelines.paradigm_files import load_choices
        from pipelines.running.ingest import Report, nothing_found, scan_notes

        found = scan(paths, choices := load_choices(paradigm or [], subject, session, timezone))
        if not found.sources:
            raise nothing_found(paths, found, scan_notes(found, choices))
        report = Report([], [*(t.sentence for t in found.faults), *scan_notes(found, choices)])
        for outcome in write_epochs(found.sources, locate(warehouse), out):
            report.outcomes.append(outcome)
            progress(len(report.outcomes), len(found.sources))
    _summarise(report)
    raise typer.Exit(1 if report.failed else 0)


def _summarise(report: "Report") -> None:
    warn(report.notes)
    warn(
        f"{each.recording_id} {each.status}: {each.reason}"
        for each in report.outcomes
        if each.status == "failed" or (each.reason and each.was_computed)
    )
    statuses = Counter(each.status for each in report.outcomes)
    # A bad manifest and a forgotten person have no stored version that could be unchanged.
    n_unchanged = sum(bool(o.fingerprint) and not o.was_computed for o in report.outcomes)
    print(
        f"{len(report.outcomes)} found: "
        f"{', '.join(f'{n} {s}' for s, n in statuses.most_common())}. "
        f"{report.n_computed} computed, {n_unchanged} unchanged."
    )


def demo(jobs: Jobs = None, warehouse: Warehouse = None) -> None:
    """Simulate a small cohort, ingest it and draw its dashboards."""
    from dashboards.pages import person_path
    from dashboards.site import build_site
    from evokedb import connect
    from pipelines.discovery.sources import Choices
    from pipelines.running import ingest as running
    from pipelines.simulation import cohort, hospitals
    from warehouse.people import imports
    from warehouse.people.tables import read_facts
    from warehouse.storage import commit_log

    layout = create(warehouse)
    people = {commits[0].subject_id for commits in commit_log.read(layout).values()}
    if people - {*cohort.CONTROLS, *cohort.PATIENTS, *hospitals.SITES}:
        raise WarehouseError(
            f"{layout.root} holds other recordings, and simulated ones must not join them. "
            "Give the demo its own folder with --warehouse."
        )
    runner, folder = running.make_runner(jobs), layout.root / "simulated"
    with progress_bar("Simulating") as progress:
        steps = cohort.steps(folder) + hospitals.steps(folder / "hospitals")
        runner.warm_up(len(steps))
        for index, step in enumerate(steps):
            step()
            progress(index + 1, len(steps))
    sheets = [folder / cohort.CHART, *(folder / "hospitals" / name for name in hospitals.SHEETS)]
    imports.record(layout, {p.name: read_facts(p).rows for p in sheets}, is_automatic=False)
    with progress_bar("Processing") as progress:
        report = running.ingest([folder], layout, Choices(), runner, progress)
    with progress_bar("Drawing") as progress:
        site = build_site(layout, progress=progress)
    _summarise(report)
    warn(site.warnings)
    print(f"\nAll of this is simulated. Planted faults: {', '.join(cohort.FAULTS.values())}.")
    flag = f' --warehouse "{warehouse}"' if warehouse else ""
    for query in (_DEMO_LADDER, _DEMO_QUERY):
        print(f'\nevokedb query{flag} "{query}"\n')
        show(connect(layout.root).sql(query))
    print(_DEMO_KEY)
    print(f"\nDashboard: {site.index}")
    print(f"One patient's timeline: {site.index.parent / person_path(cohort.WAKES)}")
    raise typer.Exit(int(any(each.recording_id not in cohort.FAULTS for each in report.failed)))


def schedule(
    inbox: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="The folder to watch.")
    ],
    paradigm: Paradigms = None,
    plugin: Plugins = None,
    timezone: Timezone = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="Port of Dagster's UI, on loopback.")
    ] = 3000,
    settle: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long files must lie unchanged.")
    ] = 20,
    interval: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="Time between scans.")
    ] = 5,
    notify: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="Run for each new failure, with JSON on its input."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
    warehouse: Warehouse = None,
) -> None:
    """Watch a folder with Dagster's daemon and web UI."""
    with science():
        from pipelines.orchestration.daemon import run_dagster
        from pipelines.paradigm_files import load_choices

        load_choices(paradigm or [], timezone=timezone, plugins=plugin or [])
    layout = create(warehouse)
    settings = {
        "inbox": str(inbox.absolute()),
        "warehouse": str(layout.root),
        "paradigm": [
            str(Path(each).absolute()) if Path(each).is_file() else each for each in paradigm or []
        ],
        "plugin": [str(each.absolute()) for each in plugin or []],
        "timezone": timezone,
        "scheduler": scheduler,
        # The daemon works in another folder.
        "notify": notify and f"cd {shlex.quote(str(Path.cwd()))} && {notify}",
        "jobs": jobs,
        "settle_s": settle,
        "interval_s": interval,
        "timeout_s": timeout,
    }
    warn([f"Watching {inbox}. Dagster's UI will be at http://127.0.0.1:{port}. Stop with Ctrl-C."])
    raise typer.Exit(run_dagster(layout, settings, port, jobs))
