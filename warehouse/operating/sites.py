"""The folders that pages were drawn in, so that an erasure reaches them without drawing."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from warehouse.layout import Layout, read_json, write_atomically, write_json
from warehouse.storage import store

# Lists a site's pages, each with a key of the data that it was drawn from.
PAGE_LIST = ".pages.json"
_ABOUT_EVERYONE = ("index.html", "assets/names.js", "paradigms/*.html")
_HALF_WRITTEN = (".index.html.*", "assets/.names.js.*", "*/.*.html.*", f".{PAGE_LIST}.partial")


def remember(layout: Layout, folder: Path) -> None:
    if folder != layout.site:
        with suppress(OSError):
            note = layout.state("sites") / store.digest(str(folder))[:16]
            write_atomically(note, str(folder).encode())


def folders(layout: Layout) -> list[Path]:
    others = (Path(note.read_text()) for note in layout.state("sites").glob("[!.]*"))
    return [folder for folder in (layout.site, *others) if (folder / PAGE_LIST).exists()]


def lock(folder: Path) -> FileLock:
    return FileLock(folder / ".lock")


def remove_pages(layout: Layout, subject_ids: Collection[str] | None) -> list[OSError]:
    """Delete each page that can show these people (None: anyone), and return what went wrong."""
    names = ["*"] if subject_ids is None else map(store.safe_name, subject_ids)
    patterns = [*_ABOUT_EVERYONE, *_HALF_WRITTEN]
    patterns += [p for n in names for p in (f"people/sub-{n}.html", f"recordings/sub-{n}_*.html")]
    faults = []
    for folder in folders(layout):
        try:
            with lock(folder):
                for pattern in patterns:
                    for page in filter(Path.is_file, folder.glob(pattern)):
                        page.unlink()
                listed = read_json(folder / PAGE_LIST, {})
                kept = {path: key for path, key in listed.items() if (folder / path).is_file()}
                write_json(folder / PAGE_LIST, kept)
        except OSError as error:
            faults.append(error)
    return faults
