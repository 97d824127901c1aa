"""A score from the features of Claassen et al. (2019), so that studies can be compared."""

import numpy as np

from features.command.power import band_power
from features.signals import Floats

BANDS_HZ = ((1, 3), (4, 7), (8, 13), (14, 30))
PIECE_S = 2


def claassen_auc(periods: Floats, rate_hz: float) -> float | None:
    """Tell the task's 2 s pieces from the rest's, with each pair left out in turn.

    Ridge regression stands in for their linear SVM, since it gives every fold from one fit.
    `periods` are Laplacians, as pairs by 2 by sites by samples.
    """
    # Periods are cut a few samples short, which must not cost their last piece.
    padded = np.pad(periods, [(0, 0)] * 3 + [(0, round(0.05 * rate_hz))], mode="edge")
    if padded.shape[-1] < PIECE_S * rate_hz:
        return None
    power = np.moveaxis(band_power(padded, rate_hz, BANDS_HZ, PIECE_S, PIECE_S), 3, 2)
    n_pairs, _, n_pieces = power.shape[:3]
    rows = np.log(power + 1e-12).reshape(2 * n_pairs * n_pieces, -1)
    rows = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-12)
    labels = np.repeat([1.0, -1.0], n_pieces)
    folds = rows.reshape(n_pairs, 2 * n_pieces, -1)
    inverse = np.linalg.inv(rows.T @ rows + np.eye(rows.shape[1]))
    residuals = labels - folds @ inverse @ (labels @ folds).sum(axis=0)
    kept = np.eye(2 * n_pieces) - folds @ inverse @ folds.transpose(0, 2, 1)
    scores = labels - np.linalg.solve(kept, residuals[..., None])[..., 0]
    return float((scores[:, :n_pieces, None] > scores[:, None, n_pieces:]).mean())
