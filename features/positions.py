"""Where electrodes lie on the head."""

from functools import cache

import numpy as np

from features.signals import Floats


@cache
def positions() -> dict[str, Floats]:
    """Idealised 10-05 positions on the unit sphere (x right, y forward, z up), from MNE."""
    from mne.channels import make_standard_montage

    places = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    return {name: place / np.linalg.norm(place) for name, place in places.items()}
