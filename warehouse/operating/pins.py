"""The versions that saved training sets need, which pruning keeps."""

import json
from collections.abc import Collection
from pathlib import Path

from warehouse.layout import Layout, write_atomically, write_json
from warehouse.storage import store


def pin(layout: Layout, versions: dict[str, int]) -> None:
    """The caller holds the commit lock, as for every change to the pins."""
    content = json.dumps(versions, sort_keys=True)
    write_atomically(layout.state("pins") / f"{store.digest(content)[:16]}.json", content.encode())


def pinned(layout: Layout) -> set[tuple[str, int]]:
    return {pair for versions in _by_file(layout).values() for pair in versions.items()}


def keep_only(layout: Layout, recordings: Collection[str]) -> None:
    for path, versions in _by_file(layout).items():
        if (kept := {k: n for k, n in versions.items() if k in recordings}) != versions:
            write_json(path, kept)


def _by_file(layout: Layout) -> dict[Path, dict[str, int]]:
    return {path: json.loads(path.read_bytes()) for path in layout.state("pins").glob("*.json")}
