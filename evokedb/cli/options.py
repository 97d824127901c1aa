"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Warehouse = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The warehouse. [default: $EVOKEDB_WAREHOUSE, else ./evokedb-data]"
    ),
]
Paradigms = Annotated[
    list[str] | None,
    typer.Option(
        "--paradigm", metavar="NAME_OR_FILE", help="A built-in or a TOML file. May be repeated."
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="Zone of times that give none, such as America/Los_Angeles."),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Recordings at a time. [default: one per core]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
]
Timeout = Annotated[
    float, typer.Option(min=1, metavar="SECONDS", help="Give up on a recording after this long.")
]
Format = Annotated[
    Literal["table", "csv", "json", "parquet"] | None,
    typer.Option("--format", help="[default: by the name of --out, else table]"),
]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write here instead of to standard output.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None,
    typer.Option(help="How to read 03/04/2018, if the column's other dates do not say."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE", help="Python with features of your own. May be repeated."
    ),
]
Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Datasets, folders or files.")]
Subject = Annotated[str | None, typer.Option(metavar="ID", help="Whose files these are.")]
Session = Annotated[str | None, typer.Option(metavar="ID", help="Which visit they are from.")]
