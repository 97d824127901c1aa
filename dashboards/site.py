"""Write the static site, redrawing only the pages whose data changed."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from dashboards import pages
from dashboards.source import Source, open_source
from warehouse.errors import WarehouseError
from warehouse.layout import Layout, write_atomically
from warehouse.store import digest

_PACKAGE = Path(__file__).parent
_STATE = ".pages.json"
_BUNDLE = "assets/vega.js"
_BATCH = 100


@dataclass(frozen=True)
class Site:
    index: Path
    n_pages: int
    n_drawn: int


@dataclass(frozen=True)
class _Plan:
    """The pages that should exist. A page is drawn again only when its key changes."""

    index: str
    paradigms: dict[str, str]
    headings: dict[str, dict[str, Any]]
    keys: dict[str, str]


def build_site(
    layout: Layout, folder: Path | None = None, progress: Callable[[int, int], None] | None = None
) -> Site:
    folder = (folder or layout.site).absolute()
    if (folder / "index.html").exists() and not (folder / _STATE).exists():
        raise WarehouseError(f"{folder} already holds another site. Choose an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"), open_source(layout) as source:
        _remember(layout, folder)
        plan, before = _plan(source), _read_state(folder)
        kept = {
            p: key for p, key in plan.keys.items() if before.get(p) == key and (folder / p).exists()
        }
        # An interrupted build must leave no page that is taken for current.
        write_atomically(folder / _STATE, json.dumps(kept).encode())
        if _BUNDLE not in kept:
            _write_assets(folder)
        due = [path for path in plan.keys if path not in kept and path != _BUNDLE]
        for index, (path, text) in enumerate(_draw(source, plan, due)):
            _write(folder / path, text)
            if progress:
                progress(index + 1, len(due))
        for pattern in ("recordings/sub-*_ses-*_task-*.html*", "paradigms/*.html*"):
            for page in folder.glob(pattern):
                if page.relative_to(folder).as_posix() not in plan.keys:
                    page.unlink()
        write_atomically(folder / _STATE, json.dumps(plan.keys).encode())
    return Site(folder / "index.html", len(plan.keys) - 1, len(due))


def _plan(source: Source) -> _Plan:
    palettes: dict[str, list[str]] = defaultdict(list)
    for name, conditions in source.conditions:
        palettes[name] += [source.colours[condition] for condition in conditions]
    index, versions = pages.cohort_page(source), dict(source.rows("paradigm_versions").rows())
    paradigms = {pages.paradigm_path(name): name for name in versions}
    rows = source.rows("recording/headings").to_dicts()
    headings = {pages.recording_path(row["recording_id"]): row for row in rows}
    inputs: dict[str, object] = {"index.html": index, _BUNDLE: version("vl-convert-python")}
    inputs |= {path: (versions[name], palettes[name]) for path, name in paradigms.items()}
    inputs |= {path: (row, palettes[row["paradigm"]]) for path, row in headings.items()}
    keys = {path: digest(repr((_code_id(), each)))[:16] for path, each in inputs.items()}
    return _Plan(index, paradigms, headings, keys)


def _draw(source: Source, plan: _Plan, due: list[str]) -> Iterator[tuple[str, str]]:
    """Yield paths with their text. The first page comes last, when all its links lead somewhere."""
    recordings = [path for path in due if path in plan.headings]
    for first in range(0, len(recordings), _BATCH):
        batch = recordings[first : first + _BATCH]
        yield from zip(
            batch, pages.recording_pages(source, [plan.headings[p] for p in batch]), strict=True
        )
    for path in due:
        if path in plan.paradigms:
            yield path, pages.paradigm_page(source, plan.paradigms[path])
    if "index.html" in due:
        yield "index.html", plan.index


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


def _write_assets(folder: Path) -> None:
    import vl_convert

    for path in (_PACKAGE / "static").iterdir():
        _write(folder / "assets" / path.name, path.read_text(encoding="utf-8"))
    _write(folder / _BUNDLE, vl_convert.javascript_bundle())  # type: ignore[call-arg]


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


@cache
def _code_id() -> str:
    files = sorted(
        path
        for path in _PACKAGE.rglob("*.*")
        if path.suffix in (".py", ".html", ".css", ".js", ".sql")
    )
    return digest("".join(path.read_text(encoding="utf-8") for path in files))
