"""The command line. Commands import what they need when they run, so that it starts at once."""

import sys
from typing import Annotated

import typer

from evokedb.cli import ingesting, inspecting, querying, upkeep
from warehouse.errors import WarehouseError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    ingesting.demo,
    inspecting.inspect,
    ingesting.ingest,
    ingesting.schedule,
    querying.query,
    querying.catalog,
    querying.training_set,
    ingesting.export_epochs,
    querying.time_window,
    querying.stepwise,
    querying.dashboard,
    querying.serve,
    upkeep.import_subjects,
    upkeep.controls,
    upkeep.status,
    upkeep.dismiss,
    upkeep.verify,
    upkeep.rebuild,
    upkeep.prune,
    upkeep.forget,
    upkeep.erase_column,
):
    app.command()(command)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(f"evokedb {version('evokedb')}")
        raise typer.Exit


@app.callback()
def _overview(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """EEG recordings in, ERP features out, in SQL. For research: not a medical device."""


def main() -> None:
    try:
        app(prog_name="evokedb")
    except (WarehouseError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
