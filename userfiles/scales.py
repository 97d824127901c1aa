"""Clinical scales, and the codes that stand for a missing value."""

import re
from collections.abc import Collection
from dataclasses import dataclass

_SPELT_OUT = {
    r"(glasgow_outcome|gos)(_scale|_score)?_(extended|e)|extended_glasgow_outcome": "gose",
    r"glasgow_outcome": "gos",
    r"glasgow_coma": "gcs",
    r"cerebral_performance(_category)?": "cpc",
    r"(modified_)?rankin": "mrs",
    r"gcs(_scale|_score)?_(motor|m)": "gcsm",
    r"gcs(_scale|_score)?_(eyes?|e)": "gcse",
    r"gcs(_scale|_score)?_(verbal|v)": "gcsv",
    r"crs_r": "crsr",
    r"four_score": "fourscore",
}
_RANGES = {
    "cpc": (1, 5), "gos": (1, 5), "gose": (1, 8), "mrs": (0, 6), "gcs": (3, 15), "gcsm": (1, 6),
    "gcse": (1, 4), "gcsv": (1, 5), "crsr": (0, 23), "fourscore": (0, 16),
}  # fmt: skip
# Beside any other word, as in cpc_good or days_to_gose, the column need not hold the score itself.
_WHEN = re.compile(
    r"[hdwmyt]|mos?|(hour|day|week|month|year)s?|at|on|after|scale|score|total|sum|outcome|icu"
    r"|hospital|admission|adm|arrival|scene|initial|baseline|pre|(pre)?(morbid|injury|arrest)"
    r"|discharge|dc|follow|up|followup|fu|final|last|best|worst"
)
_SCORE = re.compile(
    r"(?:(?:cpc|gos-?e?|mrs|gcs)[ :=-]*)?(\d\d?)(?: ?[-–:=,.)(] ?[^\W\d]{3}\D*)?", re.IGNORECASE
)
_NUMERIC_CODE = re.compile(r"-?(9+[6-9]|88+|77+|666+)|-[1-9]|9")


@dataclass(frozen=True)
class Scale:
    """`is_certain` is False if the header only mentions the scale."""

    lowest: int
    highest: int
    is_certain: bool


def abbreviated(key: str) -> str:
    """`modified_rankin_3m` is `mrs_3m`."""
    for long, short in _SPELT_OUT.items():
        key = re.sub(rf"(?<![a-z])(?:{long})(?![a-z])", short, key)
    return key


def scale_of(key: str) -> Scale | None:
    words = re.findall(r"[^\W\d_]+", abbreviated(key))
    if not (names := [word for word in words if word in _RANGES]):
        return None
    is_certain = all(word == names[0] or _WHEN.fullmatch(word) for word in words)
    return Scale(*_RANGES[names[0]], is_certain)


def bare_score(cell: str) -> str:
    """`CPC 3` and `3 - Severe disability` are both 3."""
    return found[1] if (found := _SCORE.fullmatch(cell)) else cell


def looks_like_code(number: float) -> bool:
    """Whether studies use it for "unknown", as they do 99 and -999."""
    return bool(_NUMERIC_CODE.fullmatch(f"{number:.15g}"))


def off_scale(numbers: Collection[float], scale: Scale) -> tuple[set[float], set[float]]:
    """Return the numbers that are no score, and those that may be scores of another scale."""
    outside = [each for each in numbers if not scale.lowest <= each <= scale.highest]
    strays = [each for each in outside if not looks_like_code(each)]
    is_yes_or_no = {each for each in numbers if not looks_like_code(each)} == {0, 1}
    doubtful = set(strays) if is_yes_or_no or len(strays) > max(1, len(numbers) / 4) else set()
    return set(outside) - doubtful, doubtful


def outlying_codes(
    numbers: Collection[float], scale: Scale | None
) -> tuple[set[float], set[float]]:
    """With no range to go by, return the numbers that are surely codes, and those that may be."""
    codes = set(filter(looks_like_code, numbers))
    rest = set(numbers) - codes
    reach = 3 * max(map(abs, rest), default=100)
    apart = {c for c in codes if abs(c) > reach or (c < 0 and min(rest, default=0) >= 0)}
    has_few_values = scale is not None or rest == {0, 1}
    sure = {c for c in apart if c <= -99 or (has_few_values and abs(c) > max(9, reach))}
    return sure, apart - sure
