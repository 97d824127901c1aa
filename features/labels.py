"""One spelling for event codes and labels, whichever program wrote them."""

import re
from collections.abc import Iterable
from functools import lru_cache

_MARKER_TYPE = re.compile(r"(stimulus|response|comment|event|trigger|marker)\s*/(.*)")
_KEY = re.compile(r"key(?:pad|board) response (\d+)")
_NUMBER = re.compile(r"(?:s\s*)?([+-]?\d{1,18})(?:[.,]0*)?")
_RANGE = re.compile(r"(\d{1,9})\s*\.\.\s*(\d{1,9})")
_MAX_RANGE = 65_536
RESPONSE = "response"


@lru_cache(maxsize=8192)
def event_labels(text: str) -> frozenset[str]:
    """Return the names that an event answers to.

    A response's number gets an `r`, as in BrainVision's `R  2`, so that it never matches the
    stimulus code 2.

    >>> sorted(event_labels("Stimulus/S  2")), sorted(event_labels("No-Go"))
    (['2'], ['nogo'])
    """
    text = text.strip().casefold()
    if typed := _MARKER_TYPE.fullmatch(text):
        names = event_labels(typed[2])
        return as_response(names) if typed[1] == RESPONSE else names
    if key := _KEY.fullmatch(text):
        return as_response(event_labels(key[1]))
    if number := _NUMBER.fullmatch(text):
        return frozenset({str(int(number[1]))})
    # Punctuation inside a number carries meaning: 1.1 is not 11.
    word = re.sub(r"(?<!\d)[\s_./-]+|[\s_./-]+(?!\d)", "", text)
    return frozenset() if word in ("", "na") else frozenset({word})


def as_response(names: frozenset[str]) -> frozenset[str]:
    return frozenset({RESPONSE, *(f"r{name}" if name.isdecimal() else name for name in names)})


def code_of(names: frozenset[str]) -> str:
    return min(names - {RESPONSE} or names, default="")


def is_code(label: str) -> bool:
    """Whether a label is a number. Only those are safe to quote: text may name the patient."""
    return label.lstrip("-r").isdecimal() and len(label) <= 6


def wanted_labels(codes: Iterable[int | str]) -> frozenset[str]:
    """Return the labels that a paradigm's codes stand for; `"1..40"` is a range."""
    labels: set[str] = set()
    for code in codes:
        if span := _RANGE.fullmatch(str(code).strip()):
            first, last = int(span[1]), int(span[2])
            if not 0 <= last - first < _MAX_RANGE:
                raise ValueError(f"the range {code} must rise and hold under {_MAX_RANGE} codes")
            labels.update(map(str, range(first, last + 1)))
        else:
            names = event_labels(str(code))
            labels.update(names - {RESPONSE} or names)
    return frozenset(labels)


def slug(name: str) -> str:
    """Spell a name as it stands in a feature's name. sql/macros/slug.sql does the same in SQL.

    >>> slug("P3 (Fz+Cz)")
    'p3_fz_plus_cz'
    """
    return re.sub(r"[\W_]+", "_", name.lower().replace("+", " plus ")).strip("_")
