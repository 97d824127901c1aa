"""Commands that read the published database."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import evokedb
from evokedb.cli.options import DateOrder, Format, Out, Timezone, Warehouse
from evokedb.cli.output import TEXT_FORMATS, choose_format, progress_bar, show, show_rows, warn
from warehouse.errors import WarehouseError, counted

Narrow = Annotated[str | None, typer.Option(help="Narrows the cohort.")]


def query(
    sql: Annotated[str, typer.Argument(help="One SELECT, or - to read it from standard input.")],
    file_format: Format = None,
    out: Out = None,
    warehouse: Warehouse = None,
) -> None:
    """Run read-only SQL."""
    sql = sys.stdin.read() if sql == "-" else sql
    if (chosen := choose_format(file_format, out)) not in TEXT_FORMATS:
        show(evokedb.connect(warehouse).sql(sql), file_format, out)
        return
    from warehouse.connection import explained, reading, select
    from warehouse.publishing.upgrade import up_to_date

    with reading(up_to_date(warehouse)) as connection, explained():
        result = select(connection, sql)
        show_rows(result.columns, result.fetchall(), chosen, out)


def catalog(
    search: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="Words to look for.")
    ] = None,
    columns: Annotated[
        bool, typer.Option("--columns", help="List the columns of tables and views.")
    ] = False,
    file_format: Format = None,
    out: Out = None,
    warehouse: Warehouse = None,
) -> None:
    """List or search the features."""
    client, words = evokedb.connect(warehouse), " ".join(search or [])
    if columns:
        frame = client.sql(
            "select table_name, column_name, data_type, unit, meaning from column_catalog where"
            " list_bool_and([contains(lower(concat_ws(' ', table_name, column_name, meaning)),"
            " word) for word in string_split(lower(?), ' ')]) order by table_name, position",
            [words],
        )
    else:
        frame = client.catalog(words)
        if not out and file_format in (None, "table"):
            frame = frame.select("feature", "unit", "coverage", "meaning")
    show(frame, file_format, out)
    warn([f'Nothing matches "{words}". Try fewer words.'] if frame.is_empty() else [])


def training_set(
    labels: Annotated[
        Path | None,
        typer.Argument(help="A table with subject_id and as_of, or a saved set's manifest."),
    ] = None,
    outcome: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An imported outcome, or NAME@SESSION. May be repeated."),
    ] = None,
    hours_after_injury: Annotated[
        list[float] | None,
        typer.Option(metavar="HOURS", help="A row for everyone at this time. May be repeated."),
    ] = None,
    window_hours: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Add monitoring over the last hours.")
    ] = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="MANIFEST", help="Use a saved set's columns, norms and options."),
    ] = None,
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this person. May be repeated.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="coma: the features of that literature.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .csv, .parquet, .json or .arrow file, with a manifest beside it.",
        ),
    ] = None,
    features: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Names or patterns such as '*p3*'. May be repeated."),
    ] = None,
    max_age_days: Annotated[
        float | None, typer.Option(min=0, help="Ignore older recordings.")
    ] = None,
    qc: Annotated[
        Literal["any", "warn", "pass"], typer.Option(help="The worst QC status to accept.")
    ] = "any",
    component_qc: Annotated[
        Literal["any", "warn", "pass"],
        typer.Option(help="Blank the components with a worse status, and keep their recordings."),
    ] = "any",
    folds: Annotated[int | None, typer.Option(min=2, help="Add folds, grouped by subject.")] = None,
    folds_by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add a fold for each value, such as of site.")
    ] = None,
    stratify: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Balance the folds. [default: the outcome]")
    ] = None,
    variant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use a variant's recordings instead.")
    ] = None,
    known_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Use the warehouse as it was then.")
    ] = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    warehouse: Warehouse = None,
) -> None:
    """Join labels or an outcome to the features known in time."""
    if out and labels and out.resolve() == labels.resolve():
        raise WarehouseError(f"{out} holds the labels. Give --out another name.")
    patterns = [each for listed in features or [] for each in listed.split(",")]
    result = evokedb.connect(warehouse).training_set(
        labels,
        features=patterns,
        max_age_days=max_age_days,
        qc=qc,
        outcome=outcome,
        hours_after_injury=hours_after_injury,
        component_qc=component_qc,
        folds=folds,
        stratify=stratify,
        variant=variant,
        date_order=date_order,
        known_at=known_at,
        timezone=timezone,
        window_hours=window_hours,
        folds_by=folds_by,
        preset=preset,
        like=like,
        subject=subject,
    )
    if out:
        manifest = result.save(out)
        warn(
            [
                f"Wrote {counted(len(result.frame), 'row')} of "
                f"{counted(len(result.features), 'feature')} to {out}, "
                f"and {manifest.name}."
            ]
        )
    else:
        show(result.frame, "csv")
    warn([*result.account.splitlines(), *result.notes])


def report(
    manifest: Annotated[Path, typer.Argument(help="The manifest of a saved training set.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="An empty folder, or an earlier report.")
    ],
    warehouse: Warehouse = None,
) -> None:
    """Write what a paper and a collaborator need of a saved training set."""
    print(evokedb.connect(warehouse).report(manifest, out))
    warn(["Study ids and dates were taken out. That alone does not make the data anonymous."])


def time_window(
    component: str,
    paradigm: Narrow = None,
    task: Narrow = None,
    group: Narrow = None,
    cohort_id: Narrow = None,
    file_format: Format = None,
    warehouse: Warehouse = None,
) -> None:
    """Find a component's window by a cluster-mass test."""
    cohort = {"paradigm": paradigm, "task": task, "group": group, "cohort_id": cohort_id}
    show(evokedb.connect(warehouse).time_window(component, **cohort), file_format)


def stepwise(
    condition: str = "nogo",
    site: str = "O2",
    paradigm: Narrow = None,
    task: Narrow = None,
    group: Narrow = None,
    cohort_id: Narrow = None,
    file_format: Format = None,
    warehouse: Warehouse = None,
) -> None:
    """Regress ERP amplitude on evoked power across a cohort."""
    cohort = {"paradigm": paradigm, "task": task, "group": group, "cohort_id": cohort_id}
    show(evokedb.connect(warehouse).stepwise_regression(condition, site, **cohort), file_format)


def dashboard(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="[default: dashboard, in the warehouse]")
    ] = None,
    warehouse: Warehouse = None,
) -> None:
    """Write the static site."""
    from dashboards.site import build_site
    from warehouse.connection import explained
    from warehouse.publishing.upgrade import up_to_date

    layout = up_to_date(warehouse)
    with progress_bar("Drawing") as progress, explained():
        site = build_site(layout, out, progress)
    warn([*site.warnings, f"Drew {site.n_drawn} of {counted(site.n_pages, 'page')}."])
    print(site.index)


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    host: Annotated[
        str, typer.Option(help="Anything but loopback needs $EVOKEDB_TOKEN.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that clients use.")
    ] = None,
    max_rows: Annotated[
        int, typer.Option(min=1, help="Cut results after this many rows.")
    ] = 100_000,
    max_seconds: Annotated[float, typer.Option(min=0.1, help="Stop a query after this long.")] = 10,
    max_memory_mb: Annotated[int, typer.Option(min=64, help="Memory for each query.")] = 1024,
    warehouse: Warehouse = None,
) -> None:
    """Serve the read-only HTTP API and the dashboards."""
    import uvicorn

    from evokedb._server import create_app, is_loopback
    from warehouse.publishing.upgrade import up_to_date
    from warehouse.querying.sandbox import Limits

    token = os.environ.get("EVOKEDB_TOKEN")
    if not (is_loopback(host) or token):
        raise WarehouseError(
            f"{host} is open to other machines, so it needs a token. Set EVOKEDB_TOKEN."
        )
    layout = up_to_date(warehouse)
    app = create_app(
        layout, Limits(max_seconds, max_rows, max_memory_mb), token, (host, *(allow_host or []))
    )
    # The access log would hold SQL, and with it patients' ids.
    uvicorn.run(app, host=host, port=port, access_log=False)
