"""Permutation entropy and weighted symbolic mutual information, in the theta band.

A symbol is the order of three samples 32 ms apart (King and others, 2013; Sitt and others, 2014).
"""

import numpy as np
from scipy.special import xlogy

from features.background.excerpt import RATE_HZ
from features.background.spectrum import SEGMENT_S
from features.cleaning import filters
from features.signals import Floats, Mask

LAG = 4
_ORDER = 6
# Three comparisons give eight codes, of which two cannot occur. Code 7 - c is c upside down.
_CODES = np.array([0, 1, 3, 4, 6, 7], dtype=np.uint8)
# One source gives two channels the same symbol or its mirror image, so those pairs do not count.
_WEIGHTS = 1 - np.eye(6, dtype=np.float32) - np.eye(6, dtype=np.float32)[::-1]
_EPOCHS_PER_PASS = 8


def theta_epochs(wide: Floats) -> Floats:
    """Epochs by pairs by samples, from 1 s on, low-passed so that the symbols do not alias."""
    slow = filters.butterworth(wide, RATE_HZ, "lowpass", RATE_HZ / (3 * LAG), _ORDER)[:, RATE_HZ:]
    size = SEGMENT_S * RATE_HZ
    return slow[:, : slow.shape[1] // size * size].reshape(len(slow), -1, size).swapaxes(0, 1)


def entropy_and_wsmi(epochs: Floats) -> tuple[Floats, Floats]:
    """Return epochs by pairs, and epochs by pairs by pairs."""
    parts = [
        _of_a_few(epochs[first : first + _EPOCHS_PER_PASS])
        for first in range(0, len(epochs), _EPOCHS_PER_PASS)
    ]
    entropy, wsmi = map(np.concatenate, zip(*parts, strict=True))
    return entropy, wsmi


def _of_a_few(epochs: Floats) -> tuple[Floats, Floats]:
    a, b, c = epochs[..., : -2 * LAG], epochs[..., LAG:-LAG], epochs[..., 2 * LAG :]
    codes = 4 * (a > b).view(np.uint8) + 2 * (a > c).view(np.uint8) + (b > c).view(np.uint8)
    n_epochs, n_pairs, n_symbols = codes.shape
    # With a row for each pair and symbol, one matrix product counts every coincidence.
    occurs = (codes[:, :, None] == _CODES[:, None]).reshape(n_epochs, -1, n_symbols).astype("f4")
    joint = occurs @ occurs.swapaxes(1, 2) / np.float32(n_symbols)
    own = joint.diagonal(axis1=1, axis2=2)
    logs = np.log(np.maximum(own, 1e-9))
    terms = joint * (np.log(np.maximum(joint, 1e-9)) - logs[:, :, None] - logs[:, None, :])
    terms *= np.tile(_WEIGHTS, (n_pairs, n_pairs))
    grouping = np.repeat(np.eye(n_pairs, dtype=np.float32), 6, axis=0)
    return -xlogy(own, own) @ grouping / np.log(6), grouping.T @ terms @ grouping / np.log(6)


def symbolic_means(wide: Floats, is_whole: Mask) -> tuple[float, float]:
    """Average over epochs and then pairs. For wSMI, take the median over partners in between."""
    if is_whole.sum(axis=0).max() < 2:
        return np.nan, np.nan
    entropy, wsmi = entropy_and_wsmi(theta_epochs(wide))
    both = is_whole.T[:, :, None] & is_whole.T[:, None, :] & ~np.eye(len(wide), dtype=bool)
    counts = both.sum(axis=0)
    means = (wsmi * both).sum(axis=0) / np.maximum(counts, 1)
    medians = [np.median(row[n > 0]) for row, n in zip(means, counts, strict=True) if n.any()]
    return float(entropy[is_whole.T].mean()), float(np.mean(medians))
