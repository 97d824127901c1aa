"""Commands that describe people and look after the warehouse."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import evokedb
from evokedb.cli.options import DateOrder, Timezone, Warehouse
from evokedb.cli.output import printable, table, warn
from warehouse.errors import WarehouseError, counted, did_you_mean, listing
from warehouse.layout import Layout, create, existing

_MAX_LISTED = 5


def _columns(help_text: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"{help_text} May be repeated.")


def _writable(layout: Layout) -> Layout:
    from warehouse.operating import erasure

    erasure.finish(layout)
    return layout


def _redraw(layout: Layout) -> None:
    from dashboards.site import redraw_sites

    try:
        redraw_sites(layout)
    except Exception as error:  # the erasure is done, whatever keeps a page from being drawn
        warn([f"The pages were not drawn again ({error}). Mend that, and run `evokedb dashboard`."])


def import_subjects(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or Excel, with a subject_id column.")],
    outcome: Annotated[list[str] | None, _columns("An outcome besides CPC and its like.")] = None,
    only: Annotated[list[str] | None, _columns("Store no other columns.")] = None,
    keep: Annotated[list[str] | None, _columns("Store one that would be left out.")] = None,
    skip: Annotated[list[str] | None, _columns("Leave one out.")] = None,
    rename: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=NAME", help="Such as Code=subject_id. May be repeated."),
    ] = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    warehouse: Warehouse = None,
) -> None:
    """Import groups, ages, injury times, outcomes and timed observations."""
    from warehouse.people import imports
    from warehouse.people.asked import Asked
    from warehouse.people.ids import near_misses
    from warehouse.people.tables import read_facts
    from warehouse.publishing.publish import publish

    pairs = [each.rpartition("=") for each in rename or []]
    if not all(old.strip() and re.search(r"[^\W_]", new) for old, _, new in pairs):
        raise WarehouseError("--rename takes COLUMN=NAME, such as Code=subject_id.")
    renamed = {old: new for old, _, new in pairs}
    if twice := [old for old, _, new in pairs if renamed[old] != new]:
        raise WarehouseError(f'--rename gives "{twice[0]}" two names. Drop one.')
    facts = read_facts(
        file,
        Asked(outcome or (), only or (), keep or (), skip or (), renamed, timezone, date_order),
    )
    layout = _writable(create(warehouse))
    imports.record(layout, {file.name: facts.rows}, is_automatic=False)
    publish(layout)
    people = dict.fromkeys(row["subject_id"] for row in facts.rows)
    print(f"Imported {counted(len(people), 'subject')}.\n")
    left_out = {header: f"left out, since {why}" for header, why in facts.left_out.items()}
    print(table(("column", "taken as"), list((facts.taken | left_out).items())))
    warn([*facts.notes, *["--keep COLUMN stores one that was left out."] * bool(left_out)])
    known = set(evokedb.connect(layout.root).sql("select subject_id from recordings")["subject_id"])
    if strangers := [who for who in people if who not in known]:
        names, hint = listing(strangers, 20), near_misses(people, known)
        warn([f"These ids match no recording, and are kept for later: {names}. {hint}".strip()])


def erase_column(
    column: Annotated[str, typer.Argument(help="An imported attribute or outcome.")],
    warehouse: Warehouse = None,
) -> None:
    """Erase an imported column that should not have been stored."""
    from warehouse.operating import erasure

    n_cells = erasure.erase_column(layout := existing(warehouse), column).n_cells
    _redraw(layout)
    print(f"Erased {counted(n_cells, 'cell')}. Source files and exports are untouched.")


def controls(
    group: Annotated[str, typer.Argument(help="A value of the subjects' group column.")],
    warehouse: Warehouse = None,
) -> None:
    """Mark the group that local norms are made from."""
    from warehouse.people import imports
    from warehouse.publishing.publish import publish

    layout = _writable(existing(warehouse))
    sql = "select lower(subject_group) as name from subjects where subject_group is not null"
    groups = Counter(evokedb.connect(warehouse).sql(sql)["name"])
    if group.lower() not in groups:
        raise WarehouseError(
            f'No subject is in the group "{group}".{did_you_mean(group, groups)} Groups come '
            "from a group column in participants.tsv, or from `evokedb import-subjects`."
        )
    imports.mark_controls(layout, group)
    publish(layout)
    print(f"The controls are now that group's {counted(groups[group.lower()], 'subject')}.")


def status(
    check: Annotated[
        bool, typer.Option("--check", help="Exit 1 for a failure, a long wait or a dead daemon.")
    ] = False,
    max_wait_hours: Annotated[float, typer.Option(min=0, help="What a long wait is.")] = 24,
    file_format: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    show_all: Annotated[bool, typer.Option("--all", help="List every failure and wait.")] = False,
    warehouse: Warehouse = None,
) -> None:
    """Show what landed, what failed and what waits."""
    from warehouse.operating import health
    from warehouse.publishing.publish import published_contents, stored_contents

    layout = existing(warehouse)
    state = health.report(layout, max_wait_hours)
    state["is_published"] = published_contents(layout) == stored_contents(layout)
    broken = health.publication_problems(layout, max_wait_hours)
    state |= {
        "problems": state["problems"] + broken,
        "is_healthy": state["is_healthy"] and not broken,
    }
    most = None if show_all else _MAX_LISTED
    if as_json or file_format == "json":
        print(json.dumps(state, indent=2))
    else:
        print(printable("\n\n".join(filter(None, _in_words(state, most)))))
    warn(_first(state["problems"] if check else broken, most))
    raise typer.Exit(int(check and not state["is_healthy"]))


def _in_words(state: dict[str, Any], most: int | None) -> Iterator[str]:
    """The summary comes first, and then up to `most` of each kind of trouble."""
    troubles = {
        "failed": sorted(state["failed"], key=lambda each: each["is_dismissed"]),
        "skipped": state["skipped"],
        "waiting": sorted(state["waiting"], key=lambda each: -each["hours"]),
    }
    counts = [f"{len(own)} {name}" for name, own in troubles.items() if own]
    counts += [counted(len(state["faults"]), "other fault")] * bool(state["faults"])
    yield (
        f"{state['warehouse']}: {counted(state['n_recordings'], 'recording')}, "
        f"{counted(state['n_versions'], 'version')}" + f"; {', '.join(counts)}" * bool(counts)
    )
    statuses = ("ok", "skipped", "failed")
    names = [
        c["paradigm"] + f" (variant {c['variant']})" * bool(c["variant"]) for c in state["counts"]
    ]
    rows = [
        (name, *map(own.get, statuses)) for name, own in zip(names, state["counts"], strict=True)
    ]
    yield table(("paradigm", *statuses), rows)
    if daemon := state["daemon"]:
        verdict = "is running" if daemon["is_ticking"] else "has stopped"
        yield f"The daemon {verdict}. It last ticked at {daemon['last_tick']}."
    if not state["is_published"]:
        yield "The database is behind the store. An ingest or `evokedb rebuild` updates it."
    yield "\n".join(_first(state["faults"], most))
    for name, own in troubles.items():
        yield "\n".join(_first(list(map(_wait if name == "waiting" else _unlanded, own)), most))
    if not all(each["is_dismissed"] for each in state["failed"]):
        yield "For a failure that cannot be mended, run `evokedb dismiss RECORDING_ID`."


def _first(lines: list[str], most: int | None) -> list[str]:
    n_more = len(lines) - len(lines[:most])
    return lines[:most] + [f"And {n_more} more, which --all lists."] * bool(n_more)


def _unlanded(recording: dict[str, Any]) -> str:
    version = recording["visible_version"]
    kept = f" (version {version} stays visible)" * bool(version)
    kept += " (dismissed)" * recording["is_dismissed"]
    return f"{recording['recording_id']} {recording['status']}{kept}: {recording['reason']}"


def _wait(wait: dict[str, Any]) -> str:
    place = f", in {wait['folder']}" if wait["folder"] else ""
    return f"Waiting for {wait['hours']:.1f} hours{place}: {wait['what']}."


def dismiss(recording_id: str, warehouse: Warehouse = None) -> None:
    """Keep a failure that cannot be mended out of status --check."""
    from warehouse.operating import ledger

    ledger.dismiss(_writable(existing(warehouse)), recording_id)
    print("It stays listed as failed, and counts again if its signal or the reason changes.")


def verify(warehouse: Warehouse = None) -> None:
    """Check the checksums, and the database against the Parquet."""
    from warehouse.operating import upkeep
    from warehouse.publishing.upgrade import up_to_date

    problems = upkeep.verify(up_to_date(warehouse))
    print(
        "\n".join(problems)
        or "Every file matches its checksum, and the database matches the files."
    )
    raise typer.Exit(int(bool(problems)))


def rebuild(warehouse: Warehouse = None) -> None:
    """Make the database again from the Parquet."""
    from warehouse.publishing import own_views
    from warehouse.publishing.publish import publish

    layout = _writable(existing(warehouse))
    publish(layout, rebuild=True)
    warn(own_views.problems(layout))
    print(f"Rebuilt {layout.database}.")


def prune(
    keep: Annotated[int, typer.Option(min=1, help="Versions to keep of each recording.")] = 1,
    warehouse: Warehouse = None,
) -> None:
    """Delete old versions that no saved training set needs."""
    from warehouse.operating import upkeep

    n_deleted = upkeep.prune(_writable(existing(warehouse)), keep)
    print(f"Deleted {counted(n_deleted, 'old version')}.")


def forget(
    subject: str,
    block: Annotated[
        bool, typer.Option(help="--no-block lets the files in again, to mend a wrong id.")
    ] = True,
    warehouse: Warehouse = None,
) -> None:
    """Erase a person for good, and never ingest them again."""
    from userfiles.sheets import strip_prefix
    from warehouse.operating import dagster_history, erasure

    layout, subject = existing(warehouse), strip_prefix(subject, "sub")
    erased = erasure.forget(layout, subject, block=block)
    _redraw(layout)
    if dagster_history.is_due(layout):
        warn(["Dagster's run history names them until `evokedb schedule` stops."])
    own = [recording for who, recording, *_ in erased.versions if who == subject]
    if copies := [f"version {n} of {r}" for who, r, n, _ in erased.versions if who != subject]:
        warn([f"Also erased, as copies of their signals: {', '.join(copies)}."])
    if erased.sharing:
        kept = (
            f"Kept: {', '.join(erased.sharing)}. The same signal was stored under both ids, and "
            "seems to be this other person's. If it is not, forget that id too, with --no-block."
        )
        warn([kept])
    print(
        f"Erased {counted(len(set(own)), 'recording')} ({counted(len(own), 'version')}). "
        "Source files and exports are untouched."
    )
