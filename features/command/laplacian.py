"""Each site of the 10-20 system less the mean of its neighbours, which keeps what is local."""

from collections.abc import Sequence

import numpy as np

from features.signals import Floats

NEIGHBOURS = {
    "Fp1": "Fp2 F7 F3",
    "Fp2": "Fp1 F8 F4",
    "F7": "Fp1 F3 T7",
    "F3": "Fp1 F7 Fz C3",
    "Fz": "F3 F4 Cz",
    "F4": "Fp2 F8 Fz C4",
    "F8": "Fp2 F4 T8",
    "T7": "F7 C3 P7",
    "C3": "F3 T7 Cz P3",
    "Cz": "Fz C3 C4 Pz",
    "C4": "F4 T8 Cz P4",
    "T8": "F8 C4 P8",
    "P7": "T7 P3 O1",
    "P3": "C3 P7 Pz O1",
    "Pz": "Cz P3 P4",
    "P4": "C4 P8 Pz O2",
    "P8": "T8 P4 O2",
    "O1": "P7 P3 O2",
    "O2": "P8 P4 O1",
}


def laplacian(sites: Sequence[str], motor_sites: Sequence[str]) -> tuple[list[str], Floats]:
    """Return the sites that are tested, and their weights over `sites`.

    A site with no listed neighbour on the cap is set against all the other channels.
    """
    tested = [site for site in dict.fromkeys([*NEIGHBOURS, *motor_sites]) if site in sites]
    weights = np.zeros((len(tested), len(sites)), dtype=np.float32)
    for row, site in zip(weights, tested, strict=True):
        is_own, is_near = (np.isin(sites, own.split()) for own in (site, NEIGHBOURS.get(site, "")))
        around = is_near if is_near.any() else ~is_own
        row += is_own - around / max(around.sum(), 1)
    return tested, weights
