"""Write the static site, redrawing only the pages whose data changed."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from dashboards import pages
from dashboards.figures import recording
from dashboards.standalone import colours
from warehouse.connection import reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout, write_atomically
from warehouse.store import digest

_PACKAGE = Path(__file__).parent
_STATE = ".pages.json"
_BATCH = 100

# What a paradigm's page depends on: its recordings' versions, their QC and their subjects.
_PARADIGMS = """
    select recordings.paradigm, bit_xor(hash(
        recording_id, version, fingerprint, reasons, subject_group, comparabilities
    )) as contents
    from recordings
    join recording_qc using (recording_id)
    join subjects on subjects.subject_id = recordings.subject_id
    left join (
        select recording_id, list(comparability order by component) as comparabilities
        from norm_matches group by recording_id
    ) using (recording_id)
    group by recordings.paradigm order by recordings.paradigm
"""


@dataclass(frozen=True)
class Site:
    index: Path
    n_pages: int
    n_drawn: int


def build_site(
    layout: Layout, folder: Path | None = None, progress: Callable[[int, int], None] | None = None
) -> Site:
    folder = (folder or layout.site).absolute()
    if (folder / "index.html").exists() and not (folder / _STATE).exists():
        raise WarehouseError(f"{folder} already holds another site. Choose an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"), reading(layout) as connection:
        _remember(layout, folder)
        before = _read_state(folder)
        source = pages.Source(connection, colours(connection))
        index = pages.cohort_page(source)
        paradigms = {pages.paradigm_path(row[0]): row for row in source.rows(_PARADIGMS).rows()}
        headings = {
            pages.recording_path(h["recording_id"]): h
            for h in source.rows(recording.HEADINGS).to_dicts()
        }
        palettes = _palettes(source)
        inputs = {"index.html": digest(index), "assets/vega.js": version("vl-convert-python")}
        inputs |= {path: repr((row, palettes.get(row[0]))) for path, row in paradigms.items()}
        inputs |= {
            path: repr((row, palettes.get(row["paradigm"]))) for path, row in headings.items()
        }
        keys = {path: digest(_code_id() + text)[:16] for path, text in inputs.items()}
        stale = [
            path
            for path, key in keys.items()
            if before.get(path) != key or not (folder / path).exists()
        ]

        def contents() -> Iterator[tuple[str, str]]:
            if "assets/vega.js" in stale:
                yield from _assets()
            due = [path for path in stale if path in headings]
            for batch in (due[first : first + _BATCH] for first in range(0, len(due), _BATCH)):
                yield from zip(
                    batch, pages.recording_pages(source, [headings[p] for p in batch]), strict=True
                )
            yield from (
                (p, pages.paradigm_page(source, paradigms[p][0])) for p in stale if p in paradigms
            )
            yield from [("index.html", index)] if "index.html" in stale else []

        # An interrupted build must leave no page that is taken for current.
        write_atomically(
            folder / _STATE,
            json.dumps({p: k for p, k in keys.items() if before.get(p) == k}).encode(),
        )
        n_due, n_drawn = sum(path.endswith(".html") for path in stale), 0
        for path, text in contents():
            _write(folder / path, text)
            n_drawn += path.endswith(".html")
            if progress and n_due:
                progress(n_drawn, n_due)
        for pattern in ("recordings/*sub-*_ses-*_task-*.html*", "paradigms/*.html*"):
            for page in folder.glob(pattern):
                if page.relative_to(folder).as_posix() not in keys:
                    page.unlink()
        write_atomically(folder / _STATE, json.dumps(keys).encode())
    return Site(folder / "index.html", len(keys) - 1, n_drawn)


def redraw_sites(layout: Layout) -> None:
    """Bring every site that was written from this warehouse up to date."""
    others = (Path(note.read_text()) for note in layout.state("sites").glob("[!.]*"))
    for folder in (layout.site, *others):
        if (folder / _STATE).exists():
            build_site(layout, folder)


def _remember(layout: Layout, folder: Path) -> None:
    """Note a site outside the warehouse, so that forgetting a subject reaches it."""
    if folder != layout.site:
        with suppress(OSError):
            write_atomically(layout.state("sites") / digest(str(folder))[:16], str(folder).encode())


def _read_state(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):
        return dict(json.loads((folder / _STATE).read_bytes()))
    return {}


def _palettes(source: pages.Source) -> dict[str, list[str | None]]:
    used = source.rows(
        "select paradigm, list_sort(list(distinct condition)) from trial_counts group by all"
    )
    return {
        name: [source.colours.get(each) for each in conditions] for name, conditions in used.rows()
    }


def _assets() -> Iterator[tuple[str, str]]:
    import vl_convert

    for path in (_PACKAGE / "static").iterdir():
        yield f"assets/{path.name}", path.read_text(encoding="utf-8")
    yield "assets/vega.js", vl_convert.javascript_bundle()  # type: ignore[call-arg]


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


@cache
def _code_id() -> str:
    files = sorted(
        path for path in _PACKAGE.rglob("*.*") if path.suffix in (".py", ".html", ".css", ".js")
    )
    return digest("".join(path.read_text(encoding="utf-8") for path in files))
