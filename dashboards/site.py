"""Write the static site, redrawing only the pages whose data changed."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

from dashboards import pages
from dashboards.source import Row, Source, open_source
from warehouse.errors import WarehouseError, listing
from warehouse.layout import Layout, read_json, write_json
from warehouse.operating import erasure, sites
from warehouse.querying.export import save
from warehouse.storage.store import digest

_PACKAGE = Path(__file__).parent
_BUNDLE = "assets/vega.js"
_NAMES = "assets/names.js"
_BATCH = 100


@dataclass(frozen=True)
class Site:
    """`failures` says, by the page's path, why any of its figures could not be drawn."""

    index: Path
    n_pages: int
    n_drawn: int
    failures: dict[str, list[str]]

    @property
    def warnings(self) -> list[str]:
        """Each failure once, with the pages that it struck."""
        paths = defaultdict(list)
        for path, own in self.failures.items():
            for failure in own:
                paths[failure].append(path)
        return [f"{failure}, on {listing(own, 3)}." for failure, own in paths.items()]


@dataclass(frozen=True)
class _Plan:
    """The pages that should exist, by path. One is drawn again only when its key changes."""

    paradigms: dict[str, str]
    recordings: dict[str, Row]
    people: dict[str, Row]
    keys: dict[str, str]


def build_site(
    layout: Layout,
    folder: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    only: str | None = None,
) -> Site:
    """`only` is the path of the one page to bring up to date."""
    erasure.finish(layout)
    folder = (folder or layout.site).absolute()
    if (folder / "index.html").exists() and not (folder / sites.PAGE_LIST).exists():
        raise WarehouseError(f"{folder} already holds another site. Choose an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with sites.lock(folder), open_source(layout) as source:
        sites.remember(layout, folder)
        plan, before = _plan(source, layout), read_json(folder / sites.PAGE_LIST, {})
        current = {
            p: key for p, key in plan.keys.items() if before.get(p) == key and (folder / p).exists()
        }
        # An interrupted build must leave no page that is taken for current.
        write_json(folder / sites.PAGE_LIST, current)
        if _BUNDLE not in current:
            _write_assets(folder)
        if _NAMES not in current:
            save(folder / _NAMES, _names(plan).encode())
        due = [
            p for p in plan.keys if p not in current and p.endswith(".html") and only in (None, p)
        ]
        failures = {}
        for index, (path, text) in enumerate(_draw(source, plan, due, layout)):
            save(folder / path, text.encode())
            if source.failures:
                failures[path] = source.failures.copy()
                source.failures.clear()
            if progress:
                progress(index + 1, len(due))
        # A page that lacks a figure is tried again the next time.
        current |= {p: plan.keys[p] for p in (*due, _BUNDLE, _NAMES) if p not in failures}
        for kind in ("recordings", "paradigms", "people"):
            for page in (folder / kind).glob("*.html*"):
                if f"{kind}/{page.name}" not in plan.keys:
                    page.unlink()
        write_json(folder / sites.PAGE_LIST, current)
    return Site(folder / "index.html", len(plan.keys) - 2, len(due), failures)


def _plan(source: Source, layout: Layout) -> _Plan:
    palettes: dict[str, list[str]] = defaultdict(list)
    for name, conditions in source.conditions:
        palettes[name] += [source.colours[condition] for condition in conditions]
    versions = {row["paradigm"]: row["version"] for row in source.rows("paradigm_versions")}
    paradigms = {pages.paradigm_path(name): name for name in versions}
    recordings = {
        pages.recording_path(r["recording_id"]): r for r in source.rows("recording/headings")
    }
    people = {pages.person_path(r["subject_id"]): r for r in source.rows("person/headings")}
    scores = defaultdict(list)
    for row in recordings.values():
        scores[row["subject_id"]].append((row["scores"], row["siblings"]))
    inputs: dict[str, object] = {
        "index.html": versions,
        _BUNDLE: version("vl-convert-python"),
        _NAMES: (list(paradigms), list(people)),
    }
    inputs |= {path: (versions[name], palettes[name]) for path, name in paradigms.items()}
    inputs |= {path: (r, palettes[r["paradigm"]], layout.root) for path, r in recordings.items()}
    inputs |= {path: (row, scores[row["subject_id"]]) for path, row in people.items()}
    keys = {path: digest(repr((_code_id(), each)))[:16] for path, each in inputs.items()}
    return _Plan(paradigms, recordings, people, keys)


def _names(plan: _Plan) -> str:
    """What every page's navigation lists, kept apart so that a new person redraws no old page."""
    names = {
        "paradigms": [[name, path] for path, name in plan.paradigms.items()],
        "people": [[row["subject_id"], path] for path, row in plan.people.items()],
    }
    return f"const NAMES = {json.dumps(names)};\n"


def _draw(source: Source, plan: _Plan, due: list[str], layout: Layout) -> Iterator[tuple[str, str]]:
    """Yield paths with their text. The first page comes last, when all its links lead somewhere."""
    for headings, render in (
        (plan.recordings, partial(pages.recording_pages, overrides=layout.overrides)),
        (plan.people, partial(pages.person_pages)),
    ):
        paths = [path for path in due if path in headings]
        for batch in (paths[first : first + _BATCH] for first in range(0, len(paths), _BATCH)):
            yield from zip(batch, render(source, [headings[p] for p in batch]), strict=True)
    for path in due:
        if path in plan.paradigms:
            yield path, pages.paradigm_page(source, plan.paradigms[path])
    if "index.html" in due:
        yield "index.html", pages.cohort_page(source)


def redraw_sites(layout: Layout) -> None:
    """Bring every site that was written from this warehouse up to date."""
    for folder in sites.folders(layout):
        build_site(layout, folder)


def _write_assets(folder: Path) -> None:
    for path in (_PACKAGE / "static").iterdir():
        save(folder / "assets" / path.name, path.read_bytes())
    save(folder / _BUNDLE, _vega())


@cache
def _vega() -> bytes:
    import vl_convert

    return vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]


@cache
def _code_id() -> str:
    files = sorted(
        path
        for path in _PACKAGE.rglob("*.*")
        if path.suffix in (".py", ".html", ".css", ".js", ".sql")
    )
    return digest("".join(path.read_text(encoding="utf-8") for path in files))
