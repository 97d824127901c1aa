"""Ids in a table that match no recording, though nearly."""

import re
from collections.abc import Collection

from warehouse.errors import listing


def near_misses(ids: Collection[str], recorded: Collection[str]) -> str:
    """Name the ids that differ from a recorded one only in zeros, case, punctuation or a prefix."""
    undescribed = sorted(set(recorded) - set(ids), reverse=True)
    by_outline = {_outline(name): name for name in undescribed}
    by_number = {_number(outline): name for outline, name in by_outline.items()}
    pairs = []
    for name in sorted(set(ids) - set(recorded)):
        outline = _outline(name)
        # P7 may be 007 and 7 may be P007, but P7 is not C7.
        if twin := (
            by_outline.get(outline) or by_number.get(outline) or by_outline.get(_number(outline))
        ):
            pairs.append(f"{name} may be {twin}")
    advice = "A spreadsheet may have dropped zeros. Write each id as its recordings have it."
    return f"{listing(pairs, 10)}. {advice}" if pairs else ""


def _outline(name: str) -> str:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(sub|ses)[-_ ]?", "", name.casefold()))
    return "".join(part.lstrip("0") or "0" for part in parts)


def _number(outline: str) -> str:
    return re.sub(r"^\D+(?=\d+$)", "", outline)
