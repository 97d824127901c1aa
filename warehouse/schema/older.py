"""Values for columns that earlier releases did not write.

Those releases put some facts only into sentences, whose wording can no longer change.
"""

import json
from typing import Any

Row = dict[str, Any]

_BASES = {
    "may be eyes": "doubtful",
    "not ocular": "not_ocular",
    "listed in the override file": "override",
    "set in the override file": "override",
    "set in the paradigm": "paradigm",
    "suited to this recording": "automatic",
}


def kind(row: Row) -> str | None:
    if settings := row["paradigm_json"]:
        return "erp" if json.loads(settings)["conditions"] else "background"
    return None


def basis(row: Row) -> str | None:
    otherwise = "ocular" if row["action"] == "removed" else None
    return next(
        (own for start, own in _BASES.items() if row["reason"].startswith(start)), otherwise
    )


def peak_channel(row: Row) -> str | None:
    return row["reason"].partition("; largest at ")[2] or None


def missing_site(row: Row) -> str | None:
    site, is_missing, _ = (row["null_reason"] or "").partition(" is not in the recording")
    return site if is_missing else None
