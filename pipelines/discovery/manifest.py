"""A table beside the files that settles what their names cannot."""

import os
from dataclasses import dataclass
from pathlib import Path

from features.paradigms.model import Paradigm
from features.paradigms.resolve import builtin_names
from pipelines.paradigm_files import load_paradigm
from warehouse.sheets import id_column, read_sheet, strip_prefix

MANIFEST_NAME = "evokedb-manifest.csv"


@dataclass(frozen=True)
class Listed:
    subject_id: str | None = None
    session_id: str | None = None
    task: str | None = None
    paradigm: Paradigm | None = None


def read_manifest(path: Path) -> dict[Path, Listed]:
    sheet = read_sheet(path, lambda keys: "file" in keys, "a file column")
    who = id_column(sheet.headers) or ""
    paradigms = {
        name: load_paradigm(name if name in builtin_names() else path.parent / name)
        for name in {row.get("paradigm", "") for row in sheet.rows} - {""}
    }
    return {
        Path(os.path.normpath(path.parent / row["file"].replace("\\", "/"))): Listed(
            subject_id=strip_prefix(row.get(who, ""), "sub") or None,
            session_id=strip_prefix(row.get("session_id") or row.get("session", ""), "ses") or None,
            task=row.get("task") or None,
            paradigm=paradigms.get(row.get("paradigm", "")),
        )
        for row in sheet.rows
    }
