"""Print what programs may depend on: commands, flags, Python names, routes, views and columns."""

import inspect

import typer

import evokedb
from evokedb._server import create_app
from evokedb.cli import app
from warehouse.connection import new_connection
from warehouse.layout import locate
from warehouse.publishing import database
from warehouse.querying.sandbox import Limits


def surface():
    """Map each thing to its parts: flags, parameters or typed columns."""
    return _commands() | _python() | _routes() | _relations()


def _commands():
    return {
        f"command {name}": [
            flag
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
            if flag.startswith("-")
        ]
        for name, command in typer.main.get_command(app).commands.items()
    }


def _python():
    found = {}
    for name in evokedb.__all__:
        own = getattr(evokedb, name)
        members = vars(own).items() if inspect.isclass(own) else ()
        for path, each in [(name, own), *((f"{name}.{k}", v) for k, v in members if k[0] != "_")]:
            found[f"python {path}"] = _parameters(each) if inspect.isfunction(each) else []
    return found


def _parameters(function):
    """A parameter that can be given by position carries its number."""
    return [
        each.name + f"@{place}" * (each.kind < each.KEYWORD_ONLY)
        for place, each in enumerate(inspect.signature(function).parameters.values())
        if each.kind != each.VAR_KEYWORD
    ]


def _routes():
    paths = create_app(locate("unused"), Limits()).openapi()["paths"]
    return {
        f"route {method} {path}": [each["name"] for each in own.get("parameters", ())]
        for path, methods in paths.items()
        for method, own in methods.items()
    }


def _relations():
    with new_connection() as connection:
        database.create_tables(connection)
        database.run_models(connection)
        rows = connection.execute(
            "select 'relation ' || table_name,"
            " list(column_name || '=' || replace(data_type, ' ', '_') order by ordinal_position)"
            " from information_schema.columns group by table_name"
        ).fetchall()
    return dict(rows)


if __name__ == "__main__":
    for thing, parts in sorted(surface().items()):
        print(f"{thing}:", *parts)
