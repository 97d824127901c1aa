"""Bipolar eye channels, as weights over the recorded ones."""

import re
from collections.abc import Sequence

import numpy as np

from features.signals import Floats, Mask

_LEFT = r"HEOG[_ ]?(L|LEFT|LI)|L[_ ]?H?EOG|EOG[_ ]?(L|LEFT)|LO1|LOC|HL"
_RIGHT = r"HEOG[_ ]?(R|RIGHT|RE)|R[_ ]?H?EOG|EOG[_ ]?(R|RIGHT)|LO2|ROC|HR"
_LOWER = r"VEOG[_ ]?(LOWER|LOW|B|DOWN)|IEOG|IO[12]|VB"
_VERTICAL = r"VEOG|EOG[_ ]?(V|VERTICAL)"
_HORIZONTAL = r"HEOG|EOG[_ ]?(H|HORIZONTAL)"

# Each recipe is (plus, minus); the first whose channels all exist is used.
Recipes = Sequence[tuple[str, ...]]
VEOG: Recipes = ((_VERTICAL,), (_LOWER, "FP2"), (_LOWER, "FP1"), (_LOWER, "FPZ"))
HEOG: Recipes = ((_HORIZONTAL,), (_LEFT, _RIGHT))
BELOW_EYE: Recipes = ((_LOWER,),)
ABOVE_EYE: Recipes = (("FP2",), ("FP1",), ("FPZ",))
FRONTAL_VEOG: Recipes = (("FP[12Z]|AF[78Z]", "CZ|PZ|C[34]"), ("FP[12Z]|AF[78Z]",))
FRONTAL_HEOG: Recipes = (("F7", "F8"), ("AF7", "AF8"))


def is_bipolar(name: str) -> bool:
    """Whether an eye channel was recorded as a difference, and so takes no reference."""
    return bool(re.fullmatch(f"{_VERTICAL}|{_HORIZONTAL}", name.upper()))


def is_periocular(name: str) -> bool:
    return bool(re.fullmatch(r"Fp[12z]|AFp?(\d+|z)|F(7|8|9|10)|FT(9|10)|Nz|IO[12]", name))


def is_frontal(name: str) -> bool:
    """Whether a large blink reaches the site with a good part of its size."""
    return is_periocular(name) or bool(re.fullmatch(r"(AFF|F)[1-6z]h?", name))


def is_below_eye(name: str) -> bool:
    return bool(re.fullmatch(_LOWER, name.upper()))


def derive(recipes: Recipes, names: Sequence[str], is_usable: Mask | bool = True) -> Floats | None:
    """Return the weights of the first recipe that the channels allow."""
    for recipe in recipes:
        sides = [
            np.array([bool(re.fullmatch(side, name.upper())) for name in names]) & is_usable
            for side in recipe
        ]
        if all(side.any() for side in sides):
            weights = [side / side.sum() for side in sides]
            return np.asarray(weights[0] - sum(weights[1:]), dtype=np.float32)
    return None


def eye_channels(
    data: Floats, spatial: Floats, names: list[str], is_eye: Mask, good: Mask
) -> dict[str, Floats]:
    """Return what artifact tests and the blink trace look at, each as channels by samples."""
    weights = {"corrected_eog": spatial[is_eye]} if is_eye.any() else {}
    has_lower = derive(BELOW_EYE, names, good) is not None
    for name, recipes in (
        ("veog", VEOG),
        ("heog", HEOG),
        ("blink", [*VEOG, *FRONTAL_VEOG]),
        ("gaze", [*HEOG, *FRONTAL_HEOG]),
        ("below", BELOW_EYE),
        ("above", ABOVE_EYE if has_lower else ()),
    ):
        if (derived := derive(recipes, names, good)) is not None:
            weights |= {name: derived[None], f"corrected_{name}": derived[None] @ spatial}
    # With real eye electrodes, "blink" is "veog" and "gaze" is "heog", so each is computed once.
    distinct = {rows.tobytes(): rows for rows in weights.values()}
    signals = {key: rows @ data for key, rows in distinct.items()}
    return {name: signals[rows.tobytes()] for name, rows in weights.items()}
