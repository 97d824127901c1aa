"""What is known about people, as an append-only series of imports that rebuilds keep."""

from collections.abc import Collection
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from warehouse.layout import Layout, write_atomically
from warehouse.schema import SUBJECT_IMPORTS
from warehouse.storage import store
from warehouse.storage.arrow import read_parquet, to_arrow, to_parquet

# The row that names the control groups belongs to no subject.
_EVERYONE = ""

Fact = dict[str, Any]
Owner = tuple[str, str | None]  # a subject and a session


def import_files(layout: Layout) -> list[Path]:
    paths = layout.subjects.glob("import_number=*/facts.parquet")
    return sorted(paths, key=import_number)


def import_number(path: Path) -> int:
    return int(path.parent.name.partition("=")[2])


def read_until(layout: Layout, last_number: int) -> pa.Table:
    paths = [path for path in import_files(layout) if import_number(path) <= last_number]
    return read_parquet(paths, SUBJECT_IMPORTS)


def facts_about(layout: Layout, attribute: str) -> list[Fact]:
    """All that was ever imported as one attribute, oldest first."""
    rows = read_parquet(import_files(layout), SUBJECT_IMPORTS).to_pylist()
    return [row for row in rows if row["attribute"] == attribute]


def record(layout: Layout, facts_by_source: dict[str, list[Fact]], *, is_automatic: bool) -> bool:
    """Store the facts that are new or changed as one import, and say if there were any."""
    with layout.lock("commit"):
        paths = import_files(layout)
        known = {_key(row): row for row in read_parquet(paths, SUBJECT_IMPORTS).to_pylist()}
        rows: list[Fact] = [
            fact | {"source": source, "is_automatic": is_automatic}
            for source, facts in facts_by_source.items()
            for fact in facts
        ]
        # Two datasets may describe one person. The last word stands, and is stored once.
        rows = list({_key(row): row for row in rows}.values())
        rows = _with_news(rows, known) + _now_dated(rows, known)
        subjects = {row["subject_id"] for row in rows}
        forgotten = {subject for subject in subjects if store.is_forgotten(layout, subject)}
        erased = {a for a in {row["attribute"] for row in rows} if tombstone(layout, a).exists()}
        # A team's latest import must win even if the same file said the same thing before.
        rows = [
            row
            for row in rows
            if row["subject_id"] not in forgotten
            and not (is_automatic and row["attribute"] in erased)
            and not (is_automatic and row.items() <= known.get(_key(row), {}).items())
        ]
        if rows:
            number = import_number(paths[-1]) + 1 if paths else 1
            shared = {"imported_at": datetime.now(UTC), "import_number": number}
            target = layout.subjects / f"import_number={number}" / "facts.parquet"
            write_atomically(target, to_parquet(to_arrow(rows, SUBJECT_IMPORTS, shared)))
    return bool(rows)


def _key(row: Fact) -> tuple[Any, ...]:
    return row["source"], row["session_id"], *_measured(row)


def _measured(row: Fact) -> tuple[Any, ...]:
    return row["subject_id"], row["attribute"], row.get("observed_at")


def _with_news(rows: list[Fact], known: dict[tuple[Any, ...], Fact]) -> list[Fact]:
    """A chart is imported again as it grows, so store only the timed cells that are news."""
    in_order = sorted(known.values(), key=lambda row: row["import_number"])
    latest = {_measured(row): row for row in in_order}
    return [
        row
        for row in rows
        if not row.get("observed_at")
        or (
            (row["value"] is not None or _key(row) in known)
            and not row.items() <= latest.get(_measured(row), {}).items()
        )
    ]


def _now_dated(rows: list[Fact], known: dict[tuple[Any, ...], Fact]) -> list[Fact]:
    """Withdraw what a file said with no time, once it gives the same column with times."""
    dated = {(r["source"], r["subject_id"], r["attribute"]) for r in rows if r.get("observed_at")}
    restated = set(map(_key, rows))
    return [
        row | {"value": None}
        for key, row in known.items()
        if (row["source"], row["subject_id"], row["attribute"]) in dated
        and row["value"] is not None
        and not (row["observed_at"] or key in restated)
    ]


def mark_controls(layout: Layout, group: str) -> None:
    fact = {"subject_id": _EVERYONE, "session_id": None, "attribute": "control_group"}
    facts = [fact | {"value": group, "is_outcome": False}]
    record(layout, {"evokedb controls": facts}, is_automatic=False)


def erase(layout: Layout, column: str, values: Collection[str]) -> int:
    """Rewrite the imports without some people or attributes. The caller holds the commit lock."""
    n_erased = 0
    for path in import_files(layout):
        rows = read_parquet([path], SUBJECT_IMPORTS).to_pylist()
        kept = [row for row in rows if row[column] not in values]
        if len(kept) < len(rows):
            write_atomically(path, to_parquet(to_arrow(kept, SUBJECT_IMPORTS)))
            n_erased += len(rows) - len(kept)
    return n_erased


def tombstone(layout: Layout, attribute: str) -> Path:
    """The file that keeps BIDS tables from bringing an erased column back."""
    return store.tombstone(layout, f"\0column {attribute}")
