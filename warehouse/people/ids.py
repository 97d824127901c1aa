"""Ids in a table that match no recording, though nearly."""

import re
from collections.abc import Collection

from warehouse.errors import listing


def near_misses(ids: Collection[str], recorded: Collection[str]) -> str:
    """Name the ids that differ from a recorded one only in zeros, case, punctuation or a prefix."""
    by_outline = {_outline(name): name for name in sorted(recorded, reverse=True)}
    # A prefix may part two groups, so it is overlooked only for recordings that have no row.
    undescribed = {outline: name for outline, name in by_outline.items() if name not in ids}
    by_number = {_number(outline): name for outline, name in undescribed.items()}
    twins: dict[str, str] = {}
    for name in sorted(set(ids) - set(recorded)):
        outline = _outline(name)
        # P7 may be 007 and 7 may be P007, but P7 is not C7.
        twin = (
            by_outline.get(outline) or by_number.get(outline) or undescribed.get(_number(outline))
        )
        twins |= {name: twin} if twin else {}
    if not twins:
        return ""
    padded = [twin for name, twin in twins.items() if twin.lstrip("0") == name]
    cause = f" A spreadsheet may have dropped the zeros of {padded[0]}." if padded else ""
    pairs = listing((f"{name} may be {twin}" for name, twin in twins.items()), 10)
    return f"{pairs}.{cause} Write each id as its recordings have it."


def _outline(name: str) -> str:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(sub|ses)[-_ ]?", "", name.casefold()))
    return "".join(part.lstrip("0") or "0" for part in parts)


def _number(outline: str) -> str:
    return re.sub(r"^\D+(?=\d+$)", "", outline)
