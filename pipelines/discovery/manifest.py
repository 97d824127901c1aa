"""A table beside the files that settles what their names cannot."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from features.paradigms.model import Channels, Paradigm
from features.paradigms.resolve import builtin_names, validate
from pipelines.paradigm_files import load_paradigm
from userfiles.sheets import id_column, read_sheet, strip_prefix
from warehouse.errors import WarehouseError

MANIFEST_NAME = "evokedb-manifest.csv"


@dataclass(frozen=True)
class Listed:
    subject_id: str | None = None
    session_id: str | None = None
    task: str | None = None
    paradigm: Paradigm | None = None
    setup: Channels = field(default_factory=Channels)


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
            setup=_setup(row, place),
        )
        for place, row in sheet.numbered()
    }


def _setup(row: dict[str, str], place: str) -> Channels:
    """Read the columns named as the keys of [channels]. Pairs look like `EXG1=M1; EXG2=M2`."""
    table: dict[str, object] = {k: row[k] for k in Channels.model_fields if row.get(k)}
    for key in table.keys() & {"rename", "types"}:
        pairs = [each.split("=") for each in re.split("[;,]", row[key]) if each.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise WarehouseError(
                f'{place}: {key} is "{row[key][:60]}"; expected pairs such as EXG1=M1; EXG2=M2.'
            )
        table[key] = {old.strip(): new.strip() for old, new in pairs}
    return validate(Channels, table, place)
