"""What a recording's signals are measured against.

A reference is spelt as a channel, as several joined by +, or as one of the words below.
"""

import re
from collections.abc import Collection, Iterable, Sequence

from features.channels import site_name
from features.signals import Channel

AVERAGE, UNKNOWN, MIXED, BIPOLAR = "average", "unknown", "mixed", "bipolar"
# BioSemi's CMS/DRL loop keeps the amplifier in range, and is no reference.
NONE = "none"
# A channel of zeros is the reference only at a site where labs put one. Elsewhere it is dead.
_CUSTOMARY = re.compile(r"Cz|FCz|CPz|Fz|AFz|Fpz|Nz|[AM][12]|TP(9|10)|REF.*|E(33|65|129|257)", re.I)
_VAGUE = {"between", "near", "anterior", "posterior", "behind", "front", "lateral"}


def parse(text: str | None, channels: Sequence[Channel] = ()) -> str | None:
    """Read a reference from a header or a sidecar. Only what is recognised is kept of the text.

    >>> parse("placed on FCz"), parse("linked mastoids"), parse("M1Ref"), parse("common")
    ('FCz', 'M1+M2', 'M1', None)
    """
    text = (text or "").strip()
    if own := next((c.name for c in channels if text.casefold() == c.label.casefold()), None):
        return own
    words = [re.sub(r"(?<=\d)ref$", "", word) for word in re.findall(r"[a-z\d]+", text.lower())]
    if {"cms", "drl"} & set(words) or words == [NONE]:
        return NONE
    if _VAGUE & set(words):
        return None
    if sites := sorted(set(filter(None, map(site_name, words)))):
        is_about_ground = len(sites) > 1 and {"ground", "gnd"} & set(words)
        return None if is_about_ground else "+".join(sites)
    for stems, letter in ((("mastoid",), "M"), (("ear", "le"), "A")):
        if any(word.removesuffix("s").removesuffix("lobe") in stems for word in words):
            sides = [n for n, side in ((1, "left"), (2, "right")) if side in words]
            is_both = {"mastoids", "ears", "earlobes", "linked", "le"} & set(words)
            return "+".join(f"{letter}{n}" for n in sides or [1, 2]) if sides or is_both else None
    if "nose" in words:
        return "nose"
    if "vertex" in words:
        return "Cz"
    return AVERAGE if {"average", "averef", "avg", "av", "car"} & set(words) else None


def shared(references: Iterable[str | None]) -> str | None:
    """The one reference of several channels or runs. Silence contradicts nothing."""
    known = set(filter(None, references))
    return MIXED if len(known) > 1 else min(known, default=None)


def among_zeros(stated: str | None, zeros: Collection[str], needed: Collection[str]) -> str | None:
    """Return the reference, given the channels that hold nothing but zeros."""
    if stated in (None, NONE) and len(zeros) == 1:
        (name,) = zeros
        if name in needed or _CUSTOMARY.fullmatch(name):
            return name
    return stated
