"""The usual decoder, for comparison: xDAWN, a tangent space and logistic regression."""

import numpy as np
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from features.discrimination.contrasts import contrasts_of

N_FILTERS, N_FOLDS = 4, 4
_EPOCH_S, _RATE_HZ = 0.8, 64
_SHRINKAGE = 0.05


def xdawn_tables(recording):
    """Decode the cleaned trials that `discrimination` tests, and again with shuffled labels."""
    cleaned, (contrast, *_) = recording.cleaned, contrasts_of(recording.paradigm)
    epoched, rate_hz = recording.sets[contrast.epoch_set], cleaned.timeline.rate_hz
    chosen, design = contrast.tested(epoched)
    lags = np.arange(0, round(_EPOCH_S * rate_hz), round(rate_hz / _RATE_HZ))
    trials = cleaned.narrow.take(epoched.samples[chosen, None] + lags, axis=1, mode="clip")
    trials = trials.swapaxes(0, 1).astype(float)
    shuffled = recording.rng("xdawn").permutation(design.is_first)
    return {"xdawn": [{"auc": _auc(trials, design.is_first), "shuffled": _auc(trials, shuffled)}]}


def found(rows):
    """Mark the sessions whose AUC is above that of 95% of these sessions with shuffled labels.

    A permutation test in each session would take hundreds of times as long.
    """
    limit = np.quantile([row["shuffled"] for row in rows], 0.95)
    return np.array([row["auc"] > limit for row in rows])


def _auc(trials, labels):
    aucs = []
    for train, test in StratifiedKFold(N_FOLDS).split(trials, labels):
        filters = XdawnCovariances(N_FILTERS, xdawn_estimator="oas")
        covariances = filters.fit(trials[train], labels[train]).transform(trials)
        # pyRiemann's own shrinkage goes trial by trial, and would double the benchmark's time.
        variances = np.einsum("tii->ti", covariances)
        variances += _SHRINKAGE * variances.mean(axis=1, keepdims=True)
        points = TangentSpace().fit(covariances[train]).transform(covariances)
        model = LogisticRegression().fit(points[train], labels[train])
        aucs.append(roc_auc_score(labels[test], model.decision_function(points[test])))
    return np.mean(aucs)
