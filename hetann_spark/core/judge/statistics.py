"""Robust figures of a weighted sample, and the odds."""

import numpy as np
from scipy.special import expit, logit

from hetann_spark.core.arrays.ragged import Array

_PRIOR_PAIRS = 20


def quantile(values: Array, weights: Array, share: float = 0.5) -> Array:
    """Along the last axis, which is kept."""
    order = np.argsort(values, axis=-1, kind="stable")
    sums = np.cumsum(weights[order] + 1e-9, axis=-1)
    at = (sums < share * sums[..., -1:]).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, at, -1), -1)


def separating(true: Array, false: Array, weights: Array, false_weights: Array) -> Array:
    """The line in a score that is the log of the ratio of its two densities: level and slope."""
    scores = np.stack([np.ones(len(true) + len(false)), np.r_[true, false]], axis=1)
    is_true = np.arange(len(scores)) < len(true)
    each = np.r_[weights, false_weights * weights.sum() / max(false_weights.sum(), 1e-9)]
    line = np.zeros(2)
    for _ in range(12):  # Newton's method for a logistic regression, drawn towards 0
        chances = expit(scores @ line)
        curvature = (scores.T * each * chances * (1 - chances)) @ scores + np.eye(2)
        line += np.linalg.solve(curvature, scores.T @ (each * (is_true - chances)) - line)
    return line


def shift_of_prior(odds: Array, weights: Array, usual: float, most: float) -> float:
    """How far the log-odds of a sample must move, which were fitted where `usual` of all pass.

    See Saerens, Latinne and Decaestecker, "Adjusting the Outputs of a Classifier to New a Priori
    Probabilities".
    """
    shift = 0.0
    for _ in range(30):
        passing = weights @ expit(odds + shift) + _PRIOR_PAIRS * usual
        shift = logit(passing / (weights.sum() + _PRIOR_PAIRS)) - logit(usual)
        shift = float(np.clip(shift, -most, most))
    return shift
