"""Write the report of a saved training set: one page, its methods, and the table to share."""

from pathlib import Path

import jinja2

from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.querying import export
from warehouse.reporting.gather import gather

_FILES = ("index.html", "methods.txt", "dictionary.csv", "table.csv")


def write_report(layout: Layout, manifest: Path, folder: Path) -> Path:
    """Return the page's path."""
    # The folder is meant to be passed on, so nothing else may lie in it.
    ours = _FILES if _is_report(folder / _FILES[0]) else ()
    if folder.is_dir() and (others := sorted({p.name for p in folder.iterdir()} - {*ours})):
        raise WarehouseError(
            f"{folder} already holds {others[0]}. Expected an empty folder, or an earlier report."
        )
    report = gather(layout, manifest)
    templates = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    page = jinja2.Environment(loader=templates, autoescape=True).get_template("report.html")
    contents = (
        page.render(report=report).encode(),
        "\n".join([report.methods, "", *report.references, ""]).encode(),
        export.encode(report.dictionary, "csv"),
        export.encode(report.table, "csv"),
    )
    for name, content in zip(_FILES, contents, strict=True):
        export.save(folder / name, content)
    return folder / _FILES[0]


def _is_report(page: Path) -> bool:
    return (
        page.is_file() and b'<meta name="generator" content="evokedb report">' in page.read_bytes()
    )
