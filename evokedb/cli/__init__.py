"""The command line. Commands import what they need when they run, so that it starts at once."""

import sys
from copy import copy
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from evokedb.cli import ingesting, inspecting, querying, upkeep
from warehouse.errors import WarehouseError


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse two values for an option that takes one. The parser would drop the first."""
        single = {
            p.name: p for p in self.params if p.param_type_name == "option" and not p.multiple
        }
        collecting = copy(self)
        collecting.params = list(map(copy, self.params))
        for each in collecting.params:
            each.multiple = each.multiple or each.name in single
        for name, values in collecting.make_parser(ctx).parse_args(list(args))[0].items():
            if name in single and len(set(values)) > 1:
                ctx.fail(f"{single[name].opts[0]} was given twice, and takes one value. Drop one.")
        return super().parse_args(ctx, args)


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
    querying.report,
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
    app.command(cls=_Command)(command)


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
